import type { Database, DueGroup, Transaction } from '../../platform/database/prisma.ts';
import { toSqlArray } from '../../platform/database/sql.ts';
import type { Platform } from '../../platform/platform.ts';
import type { Lease } from '../../platform/jobs/lease.ts';
import type { ScheduledKind } from '../../shops/repository.ts';
import { type DueShop, queueRuns } from '../runs/queue-runs.ts';

/** The name of the worker whose job keys are group ids. */
export const CHANGE_DETECTION_WORKER = 'news-check';

/** Large enough to amortize a job and a lease, small enough that a backlog is distributed over processes. */
const GROUP_SIZE = 100;

/** Shops that became due together, and are not yet recorded as idle or assigned a run. */
export interface ShopGroup {
  id: bigint;
  kind: ScheduledKind;
  shops: DueShop[];
}

const toShopGroup = ({ id, kind, shopIds, dueTimes }: DueGroup): ShopGroup => ({
  id,
  kind: kind === 'sweep' ? kind : 'poll',
  shops: shopIds.flatMap((shopId, index) => (dueTimes[index] ? { shopId, dueAt: dueTimes[index] } : [])),
});

const toShopIdArray = (shops: DueShop[]): string => toSqlArray(shops.map(({ shopId }) => shopId));
const toDueTimeArray = (shops: DueShop[]): string =>
  toSqlArray(shops.map(({ dueAt }) => dueAt.toISOString()));

export async function queueGroups(
  { queue, clock }: Pick<Platform, 'queue' | 'clock'>,
  tx: Transaction,
  kind: ScheduledKind,
  shops: DueShop[],
): Promise<void> {
  const keys: string[] = [];
  for (let start = 0; start < shops.length; start += GROUP_SIZE) {
    const batch = shops.slice(start, start + GROUP_SIZE);
    const [{ key }] = await tx.$queryRaw<[{ key: string }]>`
      INSERT INTO due_groups (kind, shop_ids, due_times, created_at)
      VALUES (${kind}::run_kind, ${toShopIdArray(batch)}::int[], ${toDueTimeArray(batch)}::timestamptz[], ${clock.now()})
      RETURNING id::text AS key`;
    keys.push(key);
  }
  await queue.enqueue(CHANGE_DETECTION_WORKER, keys, tx);
}

/** Returns the `shops` that are not in an unfinished group of this `kind`. */
export async function filterUngroupedShops(
  tx: Transaction,
  kind: ScheduledKind,
  shops: DueShop[],
): Promise<DueShop[]> {
  if (shops.length === 0) return [];
  const [{ grouped }] = await tx.$queryRaw<[{ grouped: number[] }]>`
    SELECT ARRAY(
      SELECT unnest(shop_ids) FROM due_groups WHERE kind = ${kind}::run_kind AND finished_at IS NULL
      INTERSECT SELECT unnest(${toShopIdArray(shops)}::int[])) AS grouped`;
  return shops.filter(({ shopId }) => !grouped.includes(shopId));
}

/** Returns the group with id `key`, or null if it has finished. */
export async function findGroup(db: Database, key: string): Promise<ShopGroup | null> {
  const row = await db.dueGroup.findFirst({ where: { id: BigInt(key), finishedAt: null } });
  return row && toShopGroup(row);
}

/**
 * Saves the remaining `shops`. Returns false if `convertGroupsToRuns` finished the group first. Throws if `lease`
 * was lost.
 */
export async function saveGroup(
  tx: Transaction,
  lease: Lease,
  { id, shops }: ShopGroup,
  { idleCount, now }: { idleCount: number; now: Date },
): Promise<boolean> {
  const rowCount = await tx.$executeRaw`
    UPDATE due_groups SET shop_ids = ${toShopIdArray(shops)}::int[], due_times = ${toDueTimeArray(shops)}::timestamptz[],
      idle_count = idle_count + ${idleCount}, finished_at = ${shops.length === 0 ? now : null}
    WHERE id = ${id} AND finished_at IS NULL AND ${lease.heldCondition}`;
  if (rowCount === 0) await lease.assertHeld(tx);
  return rowCount > 0;
}

export const listUnfinishedGroups = async (db: Database): Promise<ShopGroup[]> =>
  (await db.dueGroup.findMany({ where: { finishedAt: null } })).map(toShopGroup);

export const filterUnfinishedGroups = (
  db: Database,
  groups: ShopGroup[],
): Promise<{ id: bigint }[]> => db.$queryRaw`
  SELECT id FROM due_groups WHERE id = ANY(${toSqlArray(groups.map(({ id }) => id))}::bigint[]) AND finished_at IS NULL`;

/** Finishes `groups` and queues a run for each remaining shop, for callers that report a result per shop. */
export async function convertGroupsToRuns(
  services: Pick<Platform, 'db' | 'queue' | 'clock'>,
  groups: ShopGroup[],
): Promise<void> {
  for (const { id } of await filterUnfinishedGroups(services.db, groups)) {
    await services.db.$transaction(async (tx) => {
      const data = { finishedAt: services.clock.now() };
      const finishedGroups = await tx.dueGroup.updateManyAndReturn({ where: { id, finishedAt: null }, data });
      for (const { kind, shops } of finishedGroups.map(toShopGroup))
        await queueRuns(services, tx, kind, shops);
    });
  }
}
