import type { DueDigest } from '../digests/scheduler.ts';
import type { DueCall } from '../calls/scheduler.ts';
import type { Database } from '../platform/database/prisma.ts';
import { countPendingDeliveries, type DeliveryScope } from './progress.ts';

/** Some cron services abort on a large response body. */
const MAX_REPORT_LINES = 100;
const OUTCOMES = ['failed', 'queued', 'succeeded'] as const;

/** The runs, calls and digests that a trigger waits for and reports. */
export interface TriggerScope extends DeliveryScope {
  runIds: string[];
  calls: DueCall[];
  digests: DueDigest[];
}

interface ReportLine {
  outcome: (typeof OUTCOMES)[number];
  text: string;
}

async function buildRunLines(db: Database, { runIds }: TriggerScope): Promise<ReportLine[]> {
  const runs = await db.$queryRaw<{ label: string; status: string; fresh: number; error: string | null }[]>`
    SELECT kind || ' ' || domain AS label, status, fresh, error
    FROM runs JOIN shops ON shops.id = shop_id WHERE runs.id = ANY(${runIds}) ORDER BY domain, seq`;
  return runs.map(({ label, status, fresh, error }) => {
    if (status === 'succeeded') return { outcome: status, text: `${label}: succeeded, ${fresh} new` };
    if (status === 'failed')
      return { outcome: status, text: `${label}: failed, ${error ?? 'cause unknown'}` };
    return { outcome: 'queued', text: `${label}: still ${status}` };
  });
}

async function buildCallLines(db: Database, { calls }: TriggerScope): Promise<ReportLine[]> {
  const rows = await db.delivery.findMany({
    where: { id: { in: calls.map(({ deliveryId }) => deliveryId) } },
  });
  const deliveries = new Map(rows.map((row) => [row.id, row]));
  return calls.flatMap(({ name, deliveryId }): ReportLine[] => {
    const delivery = deliveries.get(deliveryId);
    if (!delivery) return [];
    const label = `call ${JSON.stringify(name)}`;
    const { status, lastError } = delivery;
    if (status === 'delivered') return [{ outcome: 'succeeded', text: `${label}: succeeded` }];
    if (status === 'dead')
      return [{ outcome: 'failed', text: `${label}: failed, ${lastError ?? 'cause unknown'}` }];
    return [{ outcome: 'queued', text: `${label}: still queued${lastError ? ` after ${lastError}` : ''}` }];
  });
}

async function buildDigestLines(db: Database, { digests }: TriggerScope): Promise<ReportLine[]> {
  const rows = await db.digestDay.findMany({
    where: { day: { in: [...new Set(digests.map(({ day }) => day))] } },
    select: { digestId: true, shopId: true, day: true },
  });
  const getDigestKey = ({ digestId, shopId, day }: (typeof rows)[number]): string =>
    `${digestId} ${shopId} ${day}`;
  const pendingKeys = new Set(rows.map(getDigestKey));
  return digests.map((digest) => {
    const label = `digest ${digest.domain} ${digest.day}`;
    return pendingKeys.has(getDigestKey(digest))
      ? { outcome: 'queued', text: `${label}: still queued` }
      : { outcome: 'succeeded', text: `${label}: done` };
  });
}

/** Builds the plain-text report: a summary, then one line per job, failures first. */
export async function buildReport(db: Database, scope: TriggerScope): Promise<string> {
  const parts = await Promise.all(
    [buildRunLines, buildCallLines, buildDigestLines].map((buildLines) => buildLines(db, scope)),
  );
  const groups = OUTCOMES.map((outcome) => parts.flat().filter((line) => line.outcome === outcome));
  const [failed = 0, queued = 0, succeeded = 0] = groups.map(({ length }) => length);
  const lines = groups.flat().map(({ text }) => text.replace(/\s+/g, ' '));
  return [
    lines.length === 0
      ? 'Nothing was due.'
      : `${succeeded} succeeded, ${failed} failed, ${queued} still queued.`,
    ...lines.slice(0, MAX_REPORT_LINES),
    ...(lines.length > MAX_REPORT_LINES ? [`and ${lines.length - MAX_REPORT_LINES} more`] : []),
    `Deliveries pending: ${await countPendingDeliveries(db, scope)}\n`,
  ].join('\n');
}
