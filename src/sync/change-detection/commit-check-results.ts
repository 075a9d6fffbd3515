import { Prisma, type Transaction } from '../../platform/database/prisma.ts';
import { toSqlArray } from '../../platform/database/sql.ts';
import type { Lease } from '../../platform/jobs/lease.ts';
import type { ShopServices } from '../../shops/connect.ts';
import type { ScheduledKind } from '../../shops/repository.ts';
import type { ConnectedShop } from '../connected-shop.ts';
import { type DueShop, queueRuns } from '../runs/queue-runs.ts';
import { type IdleRun, recordIdleRuns } from '../runs/repository/idle-runs.ts';
import { markPolled, markVerified } from '../watermarks.ts';
import { type ShopGroup, saveGroup } from './due-groups.ts';

const CURSOR_BY_KIND = {
  poll: { column: Prisma.raw('watermark'), field: 'watermark', advanceCursor: markPolled },
  sweep: { column: Prisma.raw('verified_through'), field: 'verifiedThrough', advanceCursor: markVerified },
} as const;

export interface CheckResult {
  dueShop: DueShop;
  /** Undefined if no request was sent for the shop. */
  connectedShop?: ConnectedShop;
  isIdle: boolean;
}

type IdleResult = Required<CheckResult>;

interface LockResult {
  /** Ids of the shops that another transaction has locked. */
  locked: number[];
  /** Ids of the shops whose state has not changed in any way that invalidates their check. */
  unchanged: number[];
}

/**
 * Locks the shops, and the streams of the idle ones. Uses SKIP LOCKED, so that one locked shop cannot block the
 * group.
 */
async function lockShops(tx: Transaction, kind: ScheduledKind, results: CheckResult[]): Promise<LockResult> {
  const { column, field } = CURSOR_BY_KIND[kind];
  const ids = toSqlArray(results.map(({ dueShop }) => dueShop.shopId));
  const streamSnapshots = results
    .flatMap(({ connectedShop, isIdle }) => (isIdle && connectedShop?.streams) || [])
    .map(({ shopId, resource, epoch, [field]: time }) => ({ shop_id: shopId, resource, epoch, time }));
  const [lockResult] = await tx.$queryRaw<[LockResult]>`
    WITH ours AS (SELECT id FROM shops WHERE id = ANY(${ids}::int[]) FOR NO KEY UPDATE SKIP LOCKED),
    as_read AS (
      SELECT * FROM json_to_recordset(${JSON.stringify(streamSnapshots)}::json)
        AS as_read (shop_id int, resource resource, epoch int, time timestamptz)
      WHERE shop_id IN (TABLE ours)
    )
    SELECT ARRAY(SELECT id FROM shops WHERE id = ANY(ARRAY(SELECT unnest(${ids}::int[]) EXCEPT TABLE ours))) AS locked,
      ARRAY(
        SELECT shop_id FROM as_read GROUP BY shop_id
        HAVING bool_and(EXISTS (
            SELECT FROM streams WHERE (shop_id, resource) = (as_read.shop_id, as_read.resource) AND epoch = as_read.epoch
              AND ${column} IS NOT DISTINCT FROM as_read.time AND error IS NULL
            FOR NO KEY UPDATE SKIP LOCKED))
          AND NOT EXISTS (SELECT FROM runs WHERE shop_id = as_read.shop_id AND kind = ${kind}::run_kind AND finished_at IS NULL)
          AND NOT EXISTS (SELECT FROM reported_deletions WHERE shop_id = as_read.shop_id)
      ) AS unchanged`;
  return lockResult;
}

function toIdleRun({ dueShop, connectedShop }: IdleResult): IdleRun {
  const { shop, connection } = connectedShop;
  const { pages, read, duplicates, requests, cost, throttles } = connectedShop.flushCounts();
  return {
    ...{ shop: shop.id, due: dueShop.dueAt, started: connectedShop.startedAt },
    ...{ since: connectedShop.windowFrom, until: connectedShop.now },
    ...{ skew: connection.options.clock.skewSeconds, warning: connection.apiWarning },
    ...{ pages, read, duplicates, requests, cost, throttles },
  };
}

/**
 * Records the idle shops and queues a run for each other shop, in one transaction. Returns `group` without those
 * shops. A shop locked by another transaction stays in the group.
 */
export function commitCheckResults(
  services: ShopServices,
  lease: Lease,
  group: ShopGroup,
  results: CheckResult[],
): Promise<ShopGroup> {
  const { kind } = group;
  return services.db.$transaction(async (tx) => {
    const { locked, unchanged } = await lockShops(tx, kind, results);
    const unlockedResults = results.filter(({ dueShop }) => !locked.includes(dueShop.shopId));
    const isIdle = (result: CheckResult): result is IdleResult => unchanged.includes(result.dueShop.shopId);
    const [idleResults, nonIdleResults] = [
      unlockedResults.filter(isIdle),
      unlockedResults.filter((result) => !isIdle(result)),
    ];

    const now = services.clock.now();
    const remainingGroup = {
      ...group,
      shops: group.shops.filter((dueShop) => !unlockedResults.some((result) => result.dueShop === dueShop)),
    };
    if (!(await saveGroup(tx, lease, remainingGroup, { idleCount: idleResults.length, now })))
      return { ...group, shops: [] };
    if (idleResults.length > 0) {
      const completedStreams = idleResults.flatMap(({ connectedShop }) =>
        connectedShop.streams.map((stream) => ({ connectedShop, stream })),
      );
      await CURSOR_BY_KIND[kind].advanceCursor(tx, completedStreams);
      await recordIdleRuns(tx, kind, idleResults.map(toIdleRun), now);
    }
    await queueRuns(
      services,
      tx,
      kind,
      nonIdleResults.map(({ dueShop, connectedShop }) => ({
        ...dueShop,
        usage: connectedShop?.connection.flushUsage(),
      })),
    );
    return remainingGroup;
  });
}
