import type { Stream, Transaction } from '../platform/database/prisma.ts';
import { hasErrorCode, isShopLevelCode } from '../shopify/errors.ts';
import type { SortKey } from '../shopify/reader.ts';
import { forwardRecoveries, hasRecoveryWork } from './checkouts/forward-recoveries.ts';
import type { ConnectedShop } from './connected-shop.ts';
import { findDeletions, prepareDeletionCheck } from './deletions/find-deletions.ts';
import { forwardAllRecords, forwardMissingRecords, type Scan } from './forward.ts';
import { hasNoChanges } from './change-detection/detect-changes.ts';
import type { ActiveRun } from './runs/active-run.ts';
import { type StreamFailure, forEachStream } from './runs/stream-failures.ts';
import { markVerified } from './watermarks.ts';
import { getPollCursor, getPollField, getSweepWindow } from './windows.ts';
import { hasRefreshWork, queueRefreshes } from './refill/refresh.ts';

/**
 * Returns the sort keys to try in order. A sort order can omit rows, so the first key differs from the one that
 * polls use.
 */
function getSweepSortKeys({ shop }: ConnectedShop, stream: Stream): SortKey[] {
  // Checkouts have only one time-based sort key.
  if (stream.resource === 'checkouts') return ['id', 'createdAt'];
  const isPolledByCreation = stream.resource === 'orders' && getPollField(shop, stream) === 'createdAt';
  return isPolledByCreation ? ['updatedAt', 'createdAt'] : ['createdAt', 'updatedAt'];
}

/**
 * Lists the sweep window with each sort key until one succeeds. If all fail, reads the window in full, like a poll.
 */
async function sweepStream(activeRun: ActiveRun, stream: Stream): Promise<void> {
  const field = getPollField(activeRun.shop, stream);
  const pollCursor = getPollCursor(stream);
  const scan: Scan = {
    resource: stream.resource,
    window: getSweepWindow(activeRun.shop, stream, activeRun.now),
    // A record past the watermark was not missed: the next poll would have read it. Nor was a change
    // that polls passed over before the shop had a CRM.
    onStored: ({ newOccurrences }) =>
      activeRun.addCounts({
        caught: newOccurrences.filter(
          ({ record, audience, backfill }) =>
            !(audience && backfill) && pollCursor && record.timestamps[field] < pollCursor,
        ).length,
      }),
  };
  for (const sortKey of getSweepSortKeys(activeRun, stream)) {
    try {
      await forwardMissingRecords(activeRun, scan, sortKey);
      return;
    } catch (error) {
      if (!hasErrorCode(error, 'unavailable', 'too_heavy', 'refused')) throw error;
      const logFields = {
        shop: activeRun.shop.domain,
        resource: stream.resource,
        sortKey,
        error: error.message,
      };
      activeRun.services.log.info(
        logFields,
        'sweep listing failed with this sortKey; trying the next fallback',
      );
    }
  }
  await forwardAllRecords(activeRun, { ...scan, window: { ...scan.window, field } });
}

async function recordSweepError(
  tx: Transaction,
  { shopId, resource, epoch }: Stream,
  sweepError: string | null,
): Promise<void> {
  const sweepFailures = sweepError ? { increment: 1 } : 0;
  await tx.stream.updateMany({ where: { shopId, resource, epoch }, data: { sweepError, sweepFailures } });
}

/** Returns true for poll failures, throttling and shop-level errors, which raise their own incidents. */
const hasSeparateIncident = ({ stream, error }: StreamFailure): boolean =>
  stream.errorCode !== null || error.code === 'throttled' || isShopLevelCode(error.code);

/** Returns true if the sweep only needs to advance `verifiedThrough`. */
export async function isSweepIdle(connectedShop: ConnectedShop, timeoutMs: number): Promise<boolean> {
  const { shop, streams } = connectedShop;
  if (streams.some(({ error, sweepError }) => error ?? sweepError)) return false;
  if (await hasRecoveryWork(connectedShop, 'sweep')) return false;
  if (shop.crm && (await hasRefreshWork(connectedShop))) return false;
  const hasNoDeletions = await prepareDeletionCheck(connectedShop);
  if (!hasNoDeletions) return false;
  const isUnchanged = await hasNoChanges(connectedShop, {
    getWindow: (stream) => ({
      ...getSweepWindow(shop, stream, connectedShop.now),
      sortKey: getSweepSortKeys(connectedShop, stream)[0],
    }),
    detectsEdits: false,
    timeoutMs,
  });
  return isUnchanged && hasNoDeletions();
}

/**
 * Rescans with a different sort key for records that Shopify indexed too late for the polls, and detects deletions.
 */
export async function sweepShop(activeRun: ActiveRun): Promise<StreamFailure[]> {
  const failures = await forEachStream(
    activeRun,
    async (stream) => {
      await sweepStream(activeRun, stream);
      await findDeletions(activeRun, stream);
      await activeRun.runTransaction(async (tx) => {
        await markVerified(tx, [{ connectedShop: activeRun, stream }]);
        if (stream.sweepError) await recordSweepError(tx, stream, null);
      });
    },
    async (failure) => {
      if (hasSeparateIncident(failure)) return;
      await activeRun.runTransaction((tx) => recordSweepError(tx, failure.stream, failure.error.message));
    },
  );
  await forwardRecoveries(activeRun, failures);
  if (activeRun.shop.crm) await queueRefreshes(activeRun);
  return failures;
}
