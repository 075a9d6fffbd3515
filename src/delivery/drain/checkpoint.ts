import type { Destination } from '../../platform/database/prisma.ts';
import type { SqlTransaction } from '../../platform/database/sql.ts';
import type { Platform } from '../../platform/platform.ts';
import { restrictBatchesToScope } from '../enforce-scope.ts';
import { lockOutbox } from '../outbox.ts';
import { rescheduleRetries } from '../repository/update.ts';
import type { Limits } from '../transport.ts';
import { getErrorMessage } from '../delivery-result.ts';
import { updateDestinationRow, readDestination } from './destination-row.ts';
import { expireBlockedDeliveries } from './expire-blocked-deliveries.ts';
import { getHealthSignals, type Health, getHealth } from './health.ts';
import { type QueuedBatch, buildReadyCondition, type SendResult } from './queued-batch.ts';
import { getNextDueAt, selectBatches } from './select-batches.ts';
import { recordResults } from '../repository/record-results.ts';

/** Fewer failed probes may be rejected records and not an outage, so their retries stay on the retry schedule. */
const MIN_OUTAGE_PROBES = 3;

/** The state of a `Sender` at the start of a checkpoint. */
export interface SenderSnapshot {
  /** `settings` and `health` are undefined until the sender has received its destination row. */
  settings?: { revision: number; limits: Limits };
  health?: Health;
  results: SendResult[];
  /** Batches that are queued or in flight. */
  claimedBatches: QueuedBatch[];
  prefetchCount: number;
  isProbing: boolean;
}

export interface CheckpointResult {
  destination: Destination;
  batches: QueuedBatch[];
  /** True if another checkpoint may return more batches immediately. */
  hasMore: boolean;
  /** True if this checkpoint expired blocked deliveries, in which case more may remain. */
  isExpiring: boolean;
  /** The due time of the next delivery. Null if there is none or the destination is disabled. */
  nextDueAt: Date | null;
}

async function saveHealth(
  tx: SqlTransaction,
  before: Destination,
  snapshot: SenderSnapshot,
): Promise<Destination> {
  const { health, results } = snapshot;
  if (!health) return before;
  if (results.length === 0 && Number(health.lastRequestAt) <= Number(before.lastRequestAt)) return before;
  const requestCount = results.reduce((sum, { attempt }) => sum + attempt.requests, 0);
  const failedCount = results.filter(
    (result) =>
      result.attempt.requests > 0 &&
      getHealthSignals(result).some((signal) => getErrorMessage(signal) !== null),
  ).length;
  const isCurrent = snapshot.settings?.revision === before.revision;
  return updateDestinationRow(tx, before, {
    ...(isCurrent ? health : { lastRequestAt: health.lastRequestAt }),
    ...(isCurrent && health.goneAt && { disabled: true }),
    requestsSucceeded: before.requestsSucceeded + BigInt(requestCount - failedCount),
    requestsFailed: before.requestsFailed + BigInt(failedCount),
  });
}

/**
 * Records the results in `snapshot` and reads the next batches; this is the drain's only database access. Returns
 * null if the destination was deleted.
 */
export async function commitCheckpoint(
  services: Pick<Platform, 'encryption' | 'config' | 'clock'>,
  tx: SqlTransaction,
  destinationId: string,
  snapshot: SenderSnapshot,
): Promise<CheckpointResult | null> {
  await lockOutbox(tx, destinationId);
  const before = await readDestination(tx, destinationId);
  if (!before) return null;
  await recordResults(services, tx, before, snapshot.results);
  const destination = await saveHealth(tx, before, snapshot);
  const emptyResult = { destination, batches: [], hasMore: false, isExpiring: false, nextDueAt: null };
  if (destination.disabled) return emptyResult;

  const now = services.clock.now();
  const health = getHealth(destination);
  const ready = buildReadyCondition(destinationId, snapshot.claimedBatches);
  if (before.probes >= MIN_OUTAGE_PROBES && !health.downSince)
    await rescheduleRetries(tx, destinationId, now);
  if (
    !snapshot.isProbing &&
    (await expireBlockedDeliveries(tx, ready, health, services.config.retryScheduleMs, now))
  ) {
    return { ...emptyResult, isExpiring: true, nextDueAt: now };
  }

  // `prefetchCount` depends on the settings, so it is valid only if the sender has the current revision.
  const { prefetchCount, settings } = snapshot;
  const { batches: dueBatches, hasMore } =
    prefetchCount > 0 && settings?.revision === destination.revision
      ? await selectBatches(services.encryption, tx, ready, {
          batchCount: prefetchCount,
          limits: settings.limits,
          health,
          now,
        })
      : { batches: [], hasMore: true };
  const batches = await restrictBatchesToScope(tx, destination, dueBatches, now);
  // The sender may drop its unsent `claimedBatches`, so they count as due.
  const isBusy = batches.length > 0 || snapshot.claimedBatches.length > 0;
  return {
    destination,
    batches,
    hasMore,
    isExpiring: false,
    nextDueAt: isBusy ? now : await getNextDueAt(tx, ready),
  };
}
