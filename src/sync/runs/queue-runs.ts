import type { Transaction } from '../../platform/database/prisma.ts';
import type { Platform } from '../../platform/platform.ts';
import type { ScheduledKind } from '../../shops/repository.ts';
import type { Usage } from './repository/progress.ts';
import { upsertScheduledRuns } from './repository/queued-runs.ts';

const ZERO_USAGE: Usage = { requests: 0, cost: 0, throttles: 0 };

export interface DueShop {
  shopId: number;
  dueAt: Date;
}

/**
 * Queues a scheduled run for each shop, or reuses its queued run. Adds the API `usage` of change detection to that
 * run.
 */
export async function queueRuns(
  { queue, clock }: Pick<Platform, 'queue' | 'clock'>,
  tx: Transaction,
  kind: ScheduledKind,
  shops: (DueShop & { usage?: Usage })[],
): Promise<void> {
  if (shops.length === 0) return;
  const rows = shops.map(({ shopId, dueAt, usage = ZERO_USAGE }) => ({ shopId, dueAt, ...usage }));
  await upsertScheduledRuns(tx, kind, rows, clock.now());
  await queue.enqueue(
    kind,
    shops.map(({ shopId }) => String(shopId)),
    tx,
  );
}
