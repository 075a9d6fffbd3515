import type { Stream } from '../platform/database/prisma.ts';
import { NO_STREAM_ERROR } from '../shops/update-shop.ts';
import { getOldestVisibleTime } from '../shopify/scopes.ts';
import { getShopScopes } from '../shops/granted-scopes.ts';
import { forwardRecoveries, hasRecoveryWork } from './checkouts/forward-recoveries.ts';
import type { ConnectedShop } from './connected-shop.ts';
import { confirmReportedDeletions, discardUntrackedReports } from './deletions/reports.ts';
import { forwardAllRecords, type Scan } from './forward.ts';
import { hasFutureWatermark, rewindFutureWatermarks } from './future-watermarks.ts';
import {
  hasNoChanges,
  type ChangeDetectionOptions,
  isNonEmptyWindow,
  type ChangeDetectionResult,
  detectChanges,
} from './change-detection/detect-changes.ts';
import { forwardOverlap } from './forward-overlap.ts';
import type { ActiveRun } from './runs/active-run.ts';
import { type StreamFailure, forEachStream } from './runs/stream-failures.ts';
import { advanceWatermark, markFailed, markPolled } from './watermarks.ts';
import { getPollWindow } from './windows.ts';

const buildPollScan = (activeRun: ActiveRun, stream: Stream): Scan => ({
  resource: stream.resource,
  window: getPollWindow(activeRun.shop, stream, activeRun.now),
  commitCheckpoint: (tx, time) => advanceWatermark(tx, activeRun, stream, time),
});

/** Returns true if a destination gets edits that leave `updatedAt` unchanged, which only a full read shows. */
const detectsEdits = ({ shop }: ConnectedShop): boolean => shop.track === 'changes' || shop.crm !== undefined;

const buildChangeDetectionOptions = (connectedShop: ConnectedShop): ChangeDetectionOptions => ({
  getWindow: (stream) => getPollWindow(connectedShop.shop, stream, connectedShop.now),
  detectsEdits: detectsEdits(connectedShop),
});

async function commitPolledStreams(activeRun: ActiveRun, streams: Stream[]): Promise<void> {
  await activeRun.runSqlTransaction(async (tx) => {
    // A shop update locks its streams in arbitrary order, so lock the shop first to avoid a deadlock.
    if (streams.length > 1) await tx.$executeRaw`SELECT FROM shops WHERE id = ${activeRun.shop.id} FOR SHARE`;
    await markPolled(
      tx,
      streams.map((stream) => ({ connectedShop: activeRun, stream })),
    );
  });
  activeRun.hasCompletedStream = true;
}

/** Returns the time before which Shopify hides records, if the poll window starts earlier. Otherwise returns null. */
function getHiddenCutoff({ shop, now }: ConnectedShop, stream: Stream): Date | null {
  const oldestVisibleAt = getOldestVisibleTime(stream.resource, getShopScopes(shop), now);
  return oldestVisibleAt && getPollWindow(shop, stream, now).from < oldestVisibleAt ? oldestVisibleAt : null;
}

/** Stores each stream's `hiddenBefore`, from which the shop's warnings are built. */
async function recordHiddenCutoffs(activeRun: ActiveRun): Promise<void> {
  for (const stream of activeRun.streams) {
    const { shopId, resource, epoch } = stream;
    const hiddenBefore = getHiddenCutoff(activeRun, stream);
    if (hiddenBefore)
      await activeRun.services.db.stream.updateMany({
        where: { shopId, resource, epoch },
        data: { hiddenBefore },
      });
  }
}

/** Returns the streams that failed and are no longer read, such as `customers` after a shop's last CRM is removed. */
const listUnreadFailedStreams = ({ shop, streams }: ConnectedShop): Stream[] =>
  shop.streams.filter((stream) => !streams.includes(stream) && (stream.error ?? stream.sweepError));

async function clearUnreadStreamErrors(activeRun: ActiveRun): Promise<void> {
  for (const { shopId, resource, epoch } of listUnreadFailedStreams(activeRun))
    await activeRun.services.db.stream.updateMany({
      where: { shopId, resource, epoch },
      data: NO_STREAM_ERROR,
    });
}

/** Marks the streams without changes as polled, in one transaction. */
async function commitIdleStreams(activeRun: ActiveRun): Promise<ChangeDetectionResult> {
  await rewindFutureWatermarks(activeRun);
  await recordHiddenCutoffs(activeRun);
  const options = buildChangeDetectionOptions(activeRun);
  const readableStreams = activeRun.streams.filter((stream) => isNonEmptyWindow(options.getWindow(stream)));
  // Without any request, a closed shop would appear healthy and a wrong clock skew would never be corrected.
  if (readableStreams.length === 0) await activeRun.reader.fetchProfile();
  // On REST, change detection costs as many requests as a full read.
  if (activeRun.shop.api === 'rest') return { unchangedStreams: [], truncatedStreams: [] };
  // Exclude streams whose last poll failed, because one rejected resource fails the combined query.
  const result = await detectChanges(
    activeRun,
    readableStreams.filter(({ error }) => !error),
    options,
  );
  if (result.unchangedStreams.length > 0) await commitPolledStreams(activeRun, result.unchangedStreams);
  return result;
}

/** Returns true if change detection shows that the poll only needs to advance watermarks. */
export async function isPollIdle(connectedShop: ConnectedShop, timeoutMs: number): Promise<boolean> {
  if (connectedShop.streams.some((stream) => stream.error ?? getHiddenCutoff(connectedShop, stream)))
    return false;
  if (listUnreadFailedStreams(connectedShop).length > 0) return false;
  if (await hasRecoveryWork(connectedShop, 'poll')) return false;
  // Check the watermarks last, once a response has provided Shopify's time.
  return (
    (await hasNoChanges(connectedShop, { ...buildChangeDetectionOptions(connectedShop), timeoutMs })) &&
    !hasFutureWatermark(connectedShop)
  );
}

/** Reads each resource from its watermark minus `overlapSeconds` up to the current time. */
export async function pollShop(activeRun: ActiveRun): Promise<StreamFailure[]> {
  await discardUntrackedReports(activeRun);
  await clearUnreadStreamErrors(activeRun);
  const detection = commitIdleStreams(activeRun);
  const failures = await forEachStream(
    activeRun,
    async (stream) => {
      const { unchangedStreams, truncatedStreams } = await detection;
      if (!unchangedStreams.includes(stream)) {
        const scan = buildPollScan(activeRun, stream);
        // A window of one page is read in a single request, so listing its overlap first would save little.
        const canListOverlap = truncatedStreams.includes(stream) && !detectsEdits(activeRun);
        const from = canListOverlap ? await forwardOverlap(activeRun, scan, stream) : scan.window.from;
        await forwardAllRecords(activeRun, { ...scan, window: { ...scan.window, from } });
        await commitPolledStreams(activeRun, [stream]);
      }
      await confirmReportedDeletions(activeRun, stream.resource);
    },
    (failure) => activeRun.runSqlTransaction((tx) => markFailed(tx, activeRun, failure)),
  );
  await forwardRecoveries(activeRun, failures);
  return failures;
}
