// Starts a destination's backfill for many shops at once, and reports their combined progress.
import { z } from 'zod';
import { buildShopMatchCondition } from '../../delivery/routing.ts';
import { requireDestination, type Scope } from '../../destinations/find.ts';
import { type Database, Prisma } from '../../platform/database/prisma.ts';
import { ConflictError, InputError } from '../../platform/errors.ts';
import type { Platform } from '../../platform/platform.ts';
import { floorToSecond, timeInput } from '../../platform/time.ts';
import { IS_INSTALLED } from '../../shops/activity.ts';
import { shopDomainSchema } from '../../shops/domain.ts';
import { computeBackfillProgress } from '../backfill-plan.ts';
import { addOutcomeWarnings } from '../runs/explain-backfills.ts';
import { runView, toRunView } from '../runs/find-runs.ts';
import { requestRun } from '../runs/request-run.ts';

const { sql } = Prisma;

const MAX_LISTED_RUNS = 25;

export const backfillsInput = z.strictObject({
  from: timeInput.transform(floorToSecond),
  to: timeInput.transform(floorToSecond).optional().describe('Defaults to now'),
  includeConsent: z.boolean().optional(),
  shops: z
    .array(shopDomainSchema)
    .min(1)
    .max(10_000)
    .optional()
    .describe("Defaults to all of the destination's shops"),
});

export const backfillsView = z
  .object({
    runCount: z.int().describe('The number of shops with a backfill for this destination'),
    unfinishedCount: z.int(),
    progress: z.number().describe("From 0 to 1, averaged over each shop's latest backfill"),
    pendingDeliveryCount: z.int().describe("All of the destination's pending deliveries"),
    runs: z
      .array(runView)
      .describe(
        `Up to ${MAX_LISTED_RUNS} of those backfills: the unfinished ones, the failed ones, then the newest`,
      ),
  })
  .meta({ id: 'DestinationBackfills' });

export type BackfillsView = z.infer<typeof backfillsView>;

/** Returns the latest backfill of each of the destination's shops. */
export async function getBackfills(db: Database, id: string, scope: Scope = {}): Promise<BackfillsView> {
  await requireDestination(db, id, scope);
  const latestRuns = await db.$queryRaw<{ seq: bigint }[]>`
    SELECT DISTINCT ON (runs.shop_id) runs.seq FROM runs, shops, destinations d
    WHERE runs.destination_id = ${id} AND runs.kind = 'backfill' AND NOT runs.is_refresh
      AND shops.id = runs.shop_id AND d.id = ${id} AND ${buildShopMatchCondition(sql`shops.id`, sql`shops.domain`)}
    ORDER BY runs.shop_id, runs.finished_at IS NULL DESC, runs.seq DESC`;
  const runs = await db.run.findMany({
    where: { seq: { in: latestRuns.map(({ seq }) => seq) } },
    include: { shop: { select: { domain: true } } },
    orderBy: { seq: 'desc' },
  });
  const statusOrder = ['running', 'queued', 'failed', 'succeeded'];
  const listedRuns = runs
    .toSorted((a, b) => statusOrder.indexOf(a.status) - statusOrder.indexOf(b.status))
    .slice(0, MAX_LISTED_RUNS);
  return {
    runCount: runs.length,
    unfinishedCount: runs.filter(({ finishedAt }) => !finishedAt).length,
    progress: runs.reduce((sum, run) => sum + computeBackfillProgress(run), 0) / (runs.length || 1),
    pendingDeliveryCount: await db.delivery.count({ where: { status: 'pending', destinationId: id } }),
    runs: await Promise.all(
      listedRuns.map(async (run) => toRunView(await addOutcomeWarnings(db, run), run.shop.domain)),
    ),
  };
}

/** A merchant cannot cancel a run or override the operator's pause, so both block a merchant's request. */
async function assertMerchantMayBackfill(db: Database, shopId: number): Promise<void> {
  if ((await db.shop.count({ where: { id: shopId, paused: true } })) > 0)
    throw new ConflictError('The shop is paused. Resume it before starting a backfill.');
  const where = { shopId, kind: 'backfill', finishedAt: null, isRefresh: false } as const;
  if ((await db.run.count({ where })) > 0)
    throw new ConflictError('The shop has an unfinished backfill. Start another when it has finished.');
}

/** Queues a backfill for destination `id` for each of its installed shops, or for those in `shops`. */
export async function requestBackfills(
  services: Pick<Platform, 'db' | 'queue' | 'clock'>,
  id: string,
  {
    shops: domains,
    from,
    to = floorToSecond(services.clock.now()),
    includeConsent,
  }: z.output<typeof backfillsInput>,
  scope: Scope = {},
): Promise<BackfillsView> {
  const { db } = services;
  await requireDestination(db, id, scope);
  if (scope.ownerShopId !== undefined) await assertMerchantMayBackfill(db, scope.ownerShopId);
  const shops = await db.$queryRaw<{ id: number; domain: string }[]>`
    SELECT shops.id, shops.domain FROM shops, destinations d
    WHERE d.id = ${id} AND ${IS_INSTALLED} AND ${buildShopMatchCondition(sql`shops.id`, sql`shops.domain`)}
      ${domains ? sql`AND shops.domain = ANY(${domains})` : Prisma.empty}
    ORDER BY shops.id`;
  const [otherDomain] = new Set(domains).difference(new Set(shops.map(({ domain }) => domain)));
  if (otherDomain)
    throw new InputError(`shops: ${otherDomain} is not an installed shop of destination ${id}`);
  if (shops.length === 0) throw new ConflictError(`Destination ${id} has no installed shop to backfill.`);
  for (const shop of shops)
    await requestRun(services, shop.id, { kind: 'backfill', from, to, destination: id, includeConsent });
  return getBackfills(db, id, scope);
}
