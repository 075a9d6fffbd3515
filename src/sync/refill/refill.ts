// A refill is a backfill for one destination. It sends records as history, whatever the ledger holds.
import type { Stream } from '../../platform/database/prisma.ts';
import { minDate } from '../../platform/time.ts';
import { mayBeInWindow, type RecordPage, type TimeField, type Window } from '../../shopify/reader.ts';
import { formatScanName, parseCheckpoints } from '../backfill-plan.ts';
import { yieldToPolls } from '../backfill.ts';
import { prepareRecords } from '../ingest/prepare-records.ts';
import type { ActiveRun } from '../runs/active-run.ts';
import { saveCheckpoint } from '../runs/repository/progress.ts';
import { requireRunDestination } from '../runs/run-destination.ts';
import { forEachStream, type StreamFailure } from '../runs/stream-failures.ts';
import { getStableCutoff } from '../windows.ts';
import { selectStaleRecords } from './refresh.ts';
import { sendScannedRecords } from './send-records.ts';

/** Yields the records that were updated in `window` and created before `createdBefore`. Fetches no other in full. */
async function* readOlderRecords(
  { reader }: ActiveRun,
  { resource }: Stream,
  window: Window,
  createdBefore: Date,
): AsyncGenerator<RecordPage> {
  for await (const listing of reader.listRecords(resource, window, window.field)) {
    const ids = listing.listed.flatMap(({ id, timestamps }) =>
      timestamps && timestamps.createdAt < createdBefore ? id : [],
    );
    yield* ids.length > 0 ? listing.loadRecords(ids) : [{ records: [] }];
  }
}

async function refillScan(
  activeRun: ActiveRun,
  stream: Stream,
  field: TimeField,
  destinationId: string,
): Promise<void> {
  const { services, shop, run } = activeRun;
  const { resource } = stream;
  const { windowFrom, windowTo } = run;
  const scanKey = formatScanName(resource, field);
  const checkpoint = parseCheckpoints(run)[scanKey];
  if (!checkpoint || !windowFrom || !windowTo) return;
  const window: Window = {
    field,
    // A checkout that became abandoned at `windowFrom` was last updated before it.
    from: checkpoint > windowFrom ? checkpoint : getStableCutoff(shop, resource, checkpoint),
    // Polls forward the records after the watermark, as live events.
    to: minDate(windowTo, stream.watermark ?? shop.syncFrom),
  };
  const commitCheckpoint = (time: Date): Promise<void> =>
    activeRun.runTransaction((tx) => saveCheckpoint(tx, activeRun.run, scanKey, time));
  if (window.from >= window.to) return commitCheckpoint(windowTo);

  const isUpdate = field === 'updatedAt' && resource !== 'checkouts';
  const pages =
    isUpdate && !run.isRefresh
      ? readOlderRecords(activeRun, stream, window, windowFrom)
      : activeRun.reader.readRecords(resource, window);
  for await (const page of pages) {
    await yieldToPolls(activeRun);
    const destination = await requireRunDestination(activeRun, destinationId);
    const { records, withheld, readThrough } = await prepareRecords(services.encryption, resource, page);
    const recordsInWindow = records.filter((record) => mayBeInWindow(window, record));
    const validRecords = recordsInWindow.filter((record) => 'payload' in record);
    activeRun.addCounts({
      pages: 1,
      read: recordsInWindow.length,
      setAside: recordsInWindow.length - validRecords.length,
    });
    const selectedRecords = run.isRefresh
      ? await selectStaleRecords(activeRun, stream, destination, validRecords)
      : validRecords;
    await sendScannedRecords(
      activeRun,
      { destination, resource, isUpdate },
      { records: selectedRecords, withheld },
    );
    if (readThrough) await commitCheckpoint(minDate(readThrough, window.to));
  }
  await commitCheckpoint(windowTo);
}

/** Runs the scans in `runs.reached`, and sends their records to the destination `destinationId` alone. */
export async function runRefill(activeRun: ActiveRun, destinationId: string): Promise<StreamFailure[]> {
  await requireRunDestination(activeRun, destinationId);
  return forEachStream(activeRun, async (stream) => {
    for (const field of ['createdAt', 'updatedAt'] as const)
      await refillScan(activeRun, stream, field, destinationId);
  });
}
