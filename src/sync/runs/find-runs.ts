import { z } from 'zod';
import type { IdFilter } from '../../platform/database/id-filter.ts';
import type { Database, Run } from '../../platform/database/prisma.ts';
import { NotFoundError } from '../../platform/errors.ts';
import { type Page, createPageQueryShape, serialKey, toPage } from '../../platform/paging.ts';
import { toIsoOrNull, timeOutput } from '../../platform/time.ts';
import { getErrorFix } from '../../shopify/errors.ts';
import { computeBackfillProgress } from '../backfill-plan.ts';
import { parseVerification, verificationView } from '../verify/result.ts';
import { addOutcomeWarnings } from './explain-backfills.ts';

const kind = z.enum(['poll', 'sweep', 'backfill', 'retry', 'fetch', 'repair', 'count', 'verify']);
const status = z.enum(['queued', 'running', 'succeeded', 'failed']);
const time = timeOutput.nullable();

export const runView = z
  .object({
    id: z.string(),
    shop: z.string(),
    kind,
    trigger: z.enum(['schedule', 'request', 'webhook']),
    status,
    error: z.string().nullable(),
    errorCode: z.string().nullable(),
    fix: z.string().nullable(),
    warnings: z.array(z.string()),
    window: z
      .object({ from: timeOutput, to: timeOutput })
      .nullable()
      .describe('Of a poll or sweep: known once it has ended'),
    progress: z.number().nullable().describe('Of a backfill or a verification: from 0 to 1'),
    destination: z.string().nullable().describe('The id of the one destination that the run is for'),
    includeConsent: z.boolean(),
    repair: z.boolean(),
    verification: verificationView
      .nullable()
      .describe('Of a `verify` run: set once the whole range is compared'),
    idleCount: z
      .int()
      .describe(
        'How many scheduled polls or sweeps in a row found nothing and share this run, or 0. Its window and counts cover them all; `dueAt`, `startedAt` and `finishedAt` are of the latest',
      ),
    counts: z.object({
      pages: z.int(),
      read: z.int(),
      new: z.int(),
      duplicate: z.int(),
      setAside: z.int(),
      caught: z.int().describe('Of a sweep: new records that the polls had missed'),
      requests: z.int(),
      throttled: z.int(),
    }),
    cost: z.int().describe('GraphQL points, or REST calls'),
    dueAt: time,
    createdAt: timeOutput,
    startedAt: time,
    finishedAt: time,
    durationMs: z.int().nullable(),
  })
  .meta({ id: 'Run' });

export type RunView = z.infer<typeof runView>;

export const runFilter = z.strictObject({
  ...createPageQueryShape(serialKey),
  kind: kind.optional(),
  status: status.optional(),
});

const INCLUDE_SHOP_DOMAIN = { shop: { select: { domain: true } } } as const;

export function toRunView(run: Run, domain: string): RunView {
  const { windowFrom, windowTo, startedAt, pages, read, setAside, caught, requests } = run;
  const finishedAt = run.idleUntil ?? run.finishedAt;
  return {
    id: run.id,
    shop: domain,
    kind: run.kind,
    trigger: run.trigger,
    status: run.status,
    error: run.error,
    errorCode: run.errorCode,
    fix: getErrorFix(run.errorCode),
    warnings: run.warnings,
    window: windowFrom && windowTo && { from: windowFrom.toISOString(), to: windowTo.toISOString() },
    progress: run.kind === 'backfill' || run.kind === 'verify' ? computeBackfillProgress(run) : null,
    destination: run.destinationId,
    includeConsent: run.includeConsent,
    repair: run.repair,
    verification: run.verification === null ? null : parseVerification(run.verification),
    idleCount: run.idleCount,
    counts: {
      pages,
      read,
      new: run.fresh,
      duplicate: run.duplicates,
      setAside,
      caught,
      requests,
      throttled: run.throttles,
    },
    cost: run.cost,
    dueAt: toIsoOrNull(run.dueAt),
    createdAt: run.createdAt.toISOString(),
    startedAt: toIsoOrNull(startedAt),
    finishedAt: toIsoOrNull(finishedAt),
    durationMs: startedAt && finishedAt && finishedAt.getTime() - startedAt.getTime(),
  };
}

export async function getRun(db: Database, id: string): Promise<RunView> {
  const run = await db.run.findUnique({ where: { id }, include: INCLUDE_SHOP_DOMAIN });
  if (!run) throw new NotFoundError(`Run ${id} not found. It may have been purged.`);
  return toRunView(await addOutcomeWarnings(db, run), run.shop.domain);
}

/** Returns a page of runs, newest first. */
export async function listRuns(
  db: Database,
  { limit, cursor, ...where }: z.output<typeof runFilter> & { shopId?: IdFilter },
): Promise<Page<RunView>> {
  const runs = await db.run.findMany({
    where: { ...where, seq: { lt: cursor } },
    include: INCLUDE_SHOP_DOMAIN,
    orderBy: { seq: 'desc' },
    take: limit + 1,
  });
  return toPage(
    await Promise.all(runs.map((run) => addOutcomeWarnings(db, run))),
    limit,
    ({ seq }) => seq,
    (run) => toRunView(run, run.shop.domain),
  );
}
