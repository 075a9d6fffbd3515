import type { Transaction } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { enqueueCallRun } from './queue-run.ts';
import { getNextCallTime, type Timing } from './timing.ts';

type Services = Pick<Platform, 'db' | 'encryption' | 'clock' | 'queue'>;

const CALL_BATCH_SIZE = 50;

export interface DueCall {
  name: string;
  deliveryId: bigint;
}

/** Locks and returns the calls that are due or whose shop's time zone has changed, with the current `timezone`. */
const lockCalls = (
  tx: Transaction,
  now: Date,
): Promise<(Timing & { id: string; name: string; dueAt: Date | null })[]> => tx.$queryRaw`
  SELECT c.id, d.name, c.schedule, c.run_at AS "runAt", c.shop_id AS "shopId", c.next_run_at AS "dueAt",
    coalesce(s.timezone, c.timezone) AS timezone, c.starts_at AS "startsAt", c.ends_at AS "endsAt"
  FROM calls c JOIN destinations d USING (id) LEFT JOIN shops s ON s.id = c.shop_id
  WHERE NOT d.disabled AND (c.next_run_at <= ${now} OR s.timezone <> c.timezone)
  LIMIT ${CALL_BATCH_SIZE} FOR NO KEY UPDATE OF c SKIP LOCKED FOR KEY SHARE OF d SKIP LOCKED`;

/** Enqueues one run of every due call. Safe to call concurrently from several processes. */
export async function queueDueCalls(services: Services): Promise<DueCall[]> {
  const now = services.clock.now();
  const queued: DueCall[] = [];
  const enqueueBatch = async (tx: Transaction): Promise<number> => {
    const calls = await lockCalls(tx, now);
    for (const call of calls) {
      const { id, name, timezone, dueAt, endsAt } = call;
      // `nextRunAt` is computed from `now`, so all occurrences missed during downtime result in one run.
      await tx.call.update({ where: { id }, data: { timezone, nextRunAt: getNextCallTime(call, now) } });
      if (!dueAt || dueAt > now || (endsAt && endsAt <= now)) continue;
      const deliveryId = await enqueueCallRun(services, tx, id, dueAt);
      if (deliveryId !== null) queued.push({ name, deliveryId });
    }
    return calls.length;
  };
  let lockedCount;
  do lockedCount = await services.db.$transaction(enqueueBatch);
  while (lockedCount === CALL_BATCH_SIZE);
  return queued;
}
