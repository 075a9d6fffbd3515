// Queries for unfinished jobs. A trigger polls them before it responds, and a CLI command before it exits.
import { findChannel, type ChannelStore } from '../alerts/channels/find-channel.ts';
import { findNextTopic } from '../alerts/messages/next-topic.ts';
import { type Database, Prisma } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { SECOND, addMilliseconds } from '../platform/time.ts';

/** Callers do not wait for a destination or a channel that is suspended for longer than this. */
const MAX_DELIVERY_DELAY_MS = 10 * SECOND;
const MAX_ALERT_DELAY_MS = 3 * SECOND;

/** Selects the deliveries that a caller waits for. */
export interface DeliveryScope {
  /** When the jobs were requested. */
  since: Date;
  shopId?: number;
  destinationId?: string;
}

export interface DeliveryCounts {
  delivered: number;
  /** Omitted if 0. */
  skipped?: number;
  dead: number;
  pending: number;
}

/** Builds the SQL condition on `deliveries` for the scope's `shopId` and `destinationId`. */
function buildScopeCondition({ shopId, destinationId }: DeliveryScope): Prisma.Sql {
  const shopCondition = Prisma.sql`AND EXISTS (SELECT FROM events WHERE seq = event_seq AND shop_id = ${shopId})`;
  const destinationCondition = Prisma.sql`AND destination_id = ${destinationId}`;
  return Prisma.sql`true ${shopId === undefined ? Prisma.empty : shopCondition} ${destinationId === undefined ? Prisma.empty : destinationCondition}`;
}

export async function countUnfinishedRuns(db: Database, ids: string[]): Promise<number> {
  const [{ count }] = await db.$queryRaw<[{ count: number }]>`
    SELECT count(*)::int FROM runs WHERE finished_at IS NULL AND id = ANY(${ids})`;
  return count;
}

export const hasQueuedDigests = async (db: Database): Promise<boolean> =>
  (await db.digestDay.findFirst({ where: { queued: true }, select: { day: true } })) !== null;

/**
 * Returns true if a delivery in `scope` can be sent now. Ignores events stored after `storedUntil`, or the result
 * would stay true on a busy server. A destination whose circuit breaker is open gets one probe.
 */
export async function hasDueDeliveries(
  { db, clock }: Pick<Platform, 'db' | 'clock'>,
  scope: DeliveryScope,
  storedUntil: Date,
): Promise<boolean> {
  const now = clock.now();
  const [{ busy }] = await db.$queryRaw<[{ busy: boolean }]>`
    SELECT EXISTS (
      SELECT FROM destinations d, LATERAL (
        SELECT FROM deliveries
        WHERE destination_id = d.id AND bulk IN (false, true) AND due_at <= ${now} AND blocked_by IS NULL
          AND (due_at <= ${storedUntil} OR attempts > 0 OR last_error IS NOT NULL) AND ${buildScopeCondition(scope)}
        LIMIT 1) due
      WHERE NOT disabled AND ((probes = 0 AND (hold IS NULL OR failures = 0)) OR last_request_at < ${scope.since})
        AND (quiet_until IS NULL OR quiet_until < ${addMilliseconds(now, MAX_DELIVERY_DELAY_MS)})
    ) AS busy`;
  return busy;
}

async function isChannelDue(services: ChannelStore, channelId: string): Promise<boolean> {
  const now = services.clock.now();
  const deadline = addMilliseconds(now, MAX_ALERT_DELAY_MS);
  const channel = await findChannel(services, channelId);
  if (!channel || channel.disabled || (channel.retryAt ?? now) > deadline) return false;
  const next = await findNextTopic(services.db, channelId, now);
  return next !== undefined && next.dueAt <= deadline;
}

/**
 * Returns true if an alert created by `storedUntil` is queued for a channel that is due within
 * `MAX_ALERT_DELAY_MS`.
 */
export async function hasDueAlerts(services: ChannelStore, storedUntil: Date): Promise<boolean> {
  const pendingChannels = await services.db.alert.groupBy({
    by: ['channelId'],
    where: { finishedAt: null, createdAt: { lte: storedUntil } },
  });
  return (
    await Promise.all(pendingChannels.map(({ channelId }) => isChannelDue(services, channelId)))
  ).includes(true);
}

/** Counts the pending deliveries in `scope` from an index. `countDeliveries` also has to read finished rows. */
export async function countPendingDeliveries(db: Database, scope: DeliveryScope): Promise<number> {
  const [{ count }] = await db.$queryRaw<[{ count: number }]>`
    SELECT count(*)::int FROM deliveries WHERE status = 'pending' AND ${buildScopeCondition(scope)}`;
  return count;
}

/** Counts, by status, the deliveries that are pending or have finished since `scope.since`. */
export async function countDeliveries(db: Database, scope: DeliveryScope): Promise<DeliveryCounts> {
  const [{ skipped, ...counts }] = await db.$queryRaw<[Required<DeliveryCounts>]>`
    SELECT count(*) FILTER (WHERE status = 'delivered')::int AS delivered,
      count(*) FILTER (WHERE status = 'skipped')::int AS skipped,
      count(*) FILTER (WHERE status = 'dead')::int AS dead,
      count(*) FILTER (WHERE status = 'pending')::int AS pending
    FROM deliveries WHERE (finished_at IS NULL OR finished_at >= ${scope.since}) AND ${buildScopeCondition(scope)}`;
  return skipped > 0 ? { ...counts, skipped } : counts;
}
