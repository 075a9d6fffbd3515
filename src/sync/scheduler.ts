import type { Transaction } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { ACTIVE_PERIOD_COLUMNS } from '../shops/activity.ts';
import { getNextPollTime, getNextSweepTime, type ShopSchedule } from '../shops/due-times.ts';
import { advanceDueTimes, DUE_TIME_COLUMNS, type ScheduledKind } from '../shops/repository.ts';
import { queueGroups, filterUngroupedShops } from './change-detection/due-groups.ts';
import { queueRuns } from './runs/queue-runs.ts';

type Services = Pick<Platform, 'db' | 'queue' | 'clock'>;

const SHOP_BATCH_SIZE = 500;

export const SCHEDULED_KINDS: ScheduledKind[] = ['poll', 'sweep'];

const NEXT_DUE_TIME_GETTERS = { poll: getNextPollTime, sweep: getNextSweepTime };

export interface DueRun {
  kind: ScheduledKind;
  domain: string;
}

async function queueDueBatch(
  services: Services,
  tx: Transaction,
  kind: ScheduledKind,
  now: Date,
): Promise<DueRun[]> {
  const [column, getNextDueTime] = [DUE_TIME_COLUMNS[kind], NEXT_DUE_TIME_GETTERS[kind]];
  const shops = await tx.$queryRaw<(ShopSchedule & { shopId: number; dueAt: Date; isPending: boolean })[]>`
    SELECT id AS "shopId", domain, schedule, timezone, ${column} AS "dueAt", owed_since IS NOT NULL AS "isPending",
      ${ACTIVE_PERIOD_COLUMNS}
    FROM shops WHERE ${column} <= ${now} ORDER BY ${column} LIMIT ${SHOP_BATCH_SIZE} FOR NO KEY UPDATE SKIP LOCKED`;
  if (shops.length === 0) return [];

  // Compute the next due time from now, so that all occurrences missed during downtime collapse into one run.
  const nextDueTimes = shops.map((shop) => ({ shop: shop.shopId, next: getNextDueTime(shop, now) }));
  await advanceDueTimes(tx, kind, nextDueTimes);
  // A shop whose last poll failed or is unfinished gets a run, which later due times reuse instead of accumulating.
  // A shop still waiting for change detection is skipped; otherwise a backlog would create more, and more
  // expensive, jobs.
  const { behind = [], others = [] } = Object.groupBy(shops, ({ isPending }) =>
    isPending && kind === 'poll' ? 'behind' : 'others',
  );
  await queueRuns(services, tx, kind, await filterUngroupedShops(tx, kind, behind));
  await queueGroups(
    services,
    tx,
    kind,
    kind === 'sweep' ? await filterUngroupedShops(tx, kind, others) : others,
  );
  return shops.map(({ domain }) => ({ kind, domain }));
}

/** Queues every poll and sweep that is due. Safe to call from concurrent processes. */
export async function queueDueRuns(services: Services, kinds = SCHEDULED_KINDS): Promise<DueRun[]> {
  const now = services.clock.now();
  const queuedRuns: DueRun[] = [];
  for (const kind of kinds) {
    let batch;
    do {
      batch = await services.db.$transaction((tx) => queueDueBatch(services, tx, kind, now));
      queuedRuns.push(...batch);
    } while (batch.length === SHOP_BATCH_SIZE);
  }
  return queuedRuns;
}
