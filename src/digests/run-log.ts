import { hash } from 'node:crypto';
import { z } from 'zod';
import { buildNoticeThread } from '../alerts/notices.ts';
import { buildOutcomeNameSql, EVENT_OUTCOME_INDEX, type Outcome } from '../events/outcome.ts';
import type { Database, DigestRun, Transaction } from '../platform/database/prisma.ts';
import { createPageQueryShape, type Page, serialKey, toPage } from '../platform/paging.ts';
import { addMilliseconds, DAY, timeOutput } from '../platform/time.ts';
import type { ShopScope } from '../shops/scope.ts';

const RUN_RETENTION_MS = 30 * DAY;

export const digestRunView = z
  .object({
    id: z.string(),
    shop: z.string(),
    date: z.iso.date().describe("The reported day, in the shop's zone"),
    status: z.enum(['pending', 'delivered', 'skipped', 'dead', 'expired']),
    reason: z.string().nullable().describe('Why it was not delivered'),
    createdAt: timeOutput,
  })
  .meta({ id: 'DigestRun' });

export type DigestRunView = z.infer<typeof digestRunView>;
type RunResult = Pick<DigestRunView, 'status' | 'reason'>;

export const digestRunFilter = z.strictObject(createPageQueryShape(serialKey));

export const buildDigestDedupeKey = (shopId: number, date: string): string => `digest:${shopId}:${date}`;

export const buildDigestEventId = (domain: string, date: string): string =>
  `evt_${hash('sha256', `${domain} shop.digest ${date}`).slice(0, 32)}`;

/** Stores `run`, and deletes the shop's runs that are older than `RUN_RETENTION_MS`. */
export async function recordDigestRun(tx: Transaction, run: Omit<DigestRun, 'id'>): Promise<void> {
  const cutoff = addMilliseconds(run.createdAt, -RUN_RETENTION_MS);
  await tx.digestRun.deleteMany({ where: { shopId: run.shopId, createdAt: { lt: cutoff } } });
  await tx.digestRun.create({ data: run });
}

const EXPIRED_RESULT: RunResult = {
  status: 'expired',
  reason: 'Its message was purged or its channel was deleted',
};

const RESULT_BY_OUTCOME: Record<Outcome, RunResult> = {
  filtered: { status: 'skipped', reason: 'No destination received the shop.digest event' },
  delivered: { status: 'delivered', reason: null },
  pending: { status: 'pending', reason: null },
  dead: { status: 'dead', reason: 'The shop.digest event could not be delivered' },
};

async function getEventResult(db: Database, eventId: string): Promise<RunResult> {
  const [event] = await db.$queryRaw<{ outcome: Outcome }[]>`
    SELECT ${buildOutcomeNameSql(EVENT_OUTCOME_INDEX)} AS outcome FROM events e WHERE id = ${eventId}`;
  return event ? RESULT_BY_OUTCOME[event.outcome] : EXPIRED_RESULT;
}

async function getAlertResult(
  db: Database,
  channelId: string,
  { shopId, day }: DigestRun,
): Promise<RunResult> {
  const alert = await db.alert.findFirst({
    where: { channelId, incidentId: null, thread: buildNoticeThread(buildDigestDedupeKey(shopId, day)) },
    select: { finishedAt: true, dropped: true, channel: { select: { disabled: true, lastError: true } } },
  });
  if (!alert) return EXPIRED_RESULT;
  if (alert.dropped)
    return {
      status: 'dead',
      reason: 'The channel rejected it, lost the shop, or did not accept it within 3 days',
    };
  if (alert.finishedAt) return { status: 'delivered', reason: null };
  const { disabled, lastError } = alert.channel;
  return { status: 'pending', reason: disabled ? 'The channel is disabled' : lastError };
}

/** Returns a page of the runs of digest `digestId` for the shops in `scope`, newest first, with their current results. */
export async function listDigestRuns(
  db: Database,
  digestId: string,
  { limit, cursor }: z.output<typeof digestRunFilter>,
  scope: ShopScope = null,
): Promise<Page<DigestRunView>> {
  const rows = await db.digestRun.findMany({
    where: { digestId, id: { lt: cursor }, ...(scope && { shop: { domain: { in: scope } } }) },
    include: { shop: { select: { domain: true } } },
    orderBy: { id: 'desc' },
    take: limit + 1,
  });
  const page = toPage(
    rows,
    limit,
    ({ id }) => id,
    (run) => run,
  );
  const data: DigestRunView[] = [];
  for (const run of page.data) {
    const { id, shop, day, channelId, skipReason, createdAt } = run;
    let result: RunResult = { status: 'skipped', reason: skipReason };
    if (skipReason === null)
      result = await (channelId
        ? getAlertResult(db, channelId, run)
        : getEventResult(db, buildDigestEventId(shop.domain, day)));
    data.push({
      id: String(id),
      shop: shop.domain,
      date: day,
      ...result,
      createdAt: createdAt.toISOString(),
    });
  }
  return { ...page, data };
}
