// A verification compares a range of Shopify's records with one CRM, one batch at a time.
import type { Clients } from '../../delivery/outbound/clients.ts';
import { minDate } from '../../platform/time.ts';
import type { PartialRecord } from '../../shopify/partial-records.ts';
import { mayBeInWindow, type Window } from '../../shopify/reader.ts';
import { formatScanName } from '../backfill-plan.ts';
import { yieldToPolls } from '../backfill.ts';
import { readAhead } from '../read-ahead.ts';
import { sendRecordsToDestination } from '../refill/send-records.ts';
import type { ActiveRun } from '../runs/active-run.ts';
import { saveCheckpoint } from '../runs/repository/progress.ts';
import { requireRunDestination } from '../runs/run-destination.ts';
import { forEachStream, type StreamFailure } from '../runs/stream-failures.ts';
import { compareRecords, isComparable } from './compare-records.ts';
import { CrmConnection } from './crm-connection.ts';
import { isVerifiedResource, RANGE_FIELDS, type VerifiedResource } from './plan-verification.ts';
import {
  addComparison,
  addExclusion,
  createEmptyVerification,
  isInTransit,
  type VerificationTotals,
} from './result.ts';
import { type DifferenceKey, saveDifferences, saveFailure, saveVerification } from './store-results.ts';

/** Larger than a Shopify page, so that CRM requests are full. */
const BATCH_SIZE = 1000;
/** Bounds the time between progress updates and cancellation checks if few records are comparable. */
const MAX_PAGES_PER_BATCH = 40;
const MAX_RECHECKED_RECORDS = 250;

interface Scan {
  activeRun: ActiveRun;
  crm: CrmConnection;
  key: DifferenceKey & { resource: VerifiedResource };
  window: Window;
  result: VerificationTotals;
  /** `verifiedThrough` ends at the earliest record that was in transit. */
  progress: { verifiedThrough: Date };
}

interface RecordBatch {
  records: PartialRecord[];
  readThrough?: Date;
}

/** Yields the comparable records of the scan's window. The last batch may be empty. */
async function* readBatches({
  activeRun,
  key: { resource },
  window,
  result,
}: Scan): AsyncGenerator<RecordBatch> {
  let batch: RecordBatch = { records: [] };
  let pageCount = 0;
  // Pagination can repeat the records at a page boundary, so the ids of two batches are retained.
  let [previousIds, currentIds] = [new Set<string>(), new Set<string>()];
  for await (const page of activeRun.reader.readPartialRecords(resource, window)) {
    activeRun.addCounts({ pages: 1 });
    for (const record of page.records) {
      if (!mayBeInWindow(window, record) || previousIds.has(record.id) || currentIds.has(record.id)) continue;
      currentIds.add(record.id);
      activeRun.addCounts({ read: 1 });
      if ('fault' in record) {
        if (resource === 'orders') addExclusion(result, 'invalid');
      } else if (isComparable(resource, record)) batch.records.push(record);
    }
    batch.readThrough = page.readThrough ?? batch.readThrough;
    if (batch.records.length >= BATCH_SIZE || ++pageCount >= MAX_PAGES_PER_BATCH) {
      yield batch;
      batch = { records: [] };
      pageCount = 0;
      [previousIds, currentIds] = [currentIds, new Set<string>()];
    }
    await yieldToPolls(activeRun);
  }
  yield { ...batch, readThrough: window.to };
}

async function verifyBatch(scan: Scan, { records, readThrough }: RecordBatch): Promise<void> {
  const { activeRun, crm, key, window, result, progress } = scan;
  const { run } = activeRun;
  const comparisons = await compareRecords(activeRun, crm, key.resource, records);
  for (const comparison of comparisons) addComparison(result, comparison);
  for (const { recordTime } of comparisons.filter(isInTransit))
    progress.verifiedThrough = minDate(progress.verifiedThrough, recordTime);
  await activeRun.runTransaction(async (tx) => {
    await saveDifferences(tx, key, run.seq, comparisons);
    if (readThrough)
      await saveCheckpoint(
        tx,
        activeRun.run,
        formatScanName(key.resource, window.field),
        minDate(readThrough, window.to),
      );
  });
  if (!run.repair) return;
  // Another write cannot remove a copy, and Tidemark deletes no record that it may not have created.
  const ids = comparisons.flatMap(({ recordId, difference, isPermanent }) =>
    difference && difference !== 'doubled' && !isPermanent ? recordId : [],
  );
  const queuedIds = await sendRecordsToDestination(activeRun, crm.destination, key.resource, ids);
  result.repairedCount += queuedIds.length;
}

/** Compares the open differences of other ranges again, so that a daily run clears those that were corrected. */
async function recheckOpenDifferences({ activeRun, crm, key }: Scan): Promise<void> {
  const { services, run, reader } = activeRun;
  const where = { ...key, runSeq: { not: run.seq } };
  const rows = await services.db.verificationDifference.findMany({
    where,
    orderBy: { runSeq: 'asc' },
    take: MAX_RECHECKED_RECORDS,
  });
  if (rows.length === 0) return;
  const ids = rows.map(({ recordId }) => recordId);
  const records = (await Array.fromAsync(reader.fetchRecords(key.resource, ids)))
    .flatMap((page) => page.records)
    .filter((record) => 'data' in record)
    .filter((record) => isComparable(key.resource, record));
  const comparisons = await compareRecords(activeRun, crm, key.resource, records);
  await activeRun.runTransaction(async (tx) => {
    await saveDifferences(tx, key, run.seq, comparisons);
    await tx.verificationDifference.deleteMany({ where: { ...where, recordId: { in: ids } } });
  });
}

async function verifyScan(scan: Scan): Promise<void> {
  const { activeRun, key, window } = scan;
  const { run } = activeRun;
  if (window.from < window.to)
    for await (const batches of readAhead(readBatches(scan), { maxBatchSize: 1, lingerMs: 0 }))
      for (const batch of batches) await verifyBatch(scan, batch);
  // The remaining rows belong to records that Shopify no longer returns for this range.
  await activeRun.runTransaction((tx) =>
    tx.verificationDifference.deleteMany({
      where: { ...key, runSeq: { not: run.seq }, recordTime: { gte: window.from, lt: window.to } },
    }),
  );
  if (run.trigger === 'schedule') await recheckOpenDifferences(scan);
}

/** Verifies the run's range. An interrupted run restarts at `windowFrom`, so that it counts no record twice. */
export async function runVerification(activeRun: ActiveRun, clients: Clients): Promise<StreamFailure[]> {
  const { shop, run } = activeRun;
  const { destinationId, windowFrom: from, windowTo } = run;
  if (!destinationId || !from || !windowTo)
    throw new Error(`Verify run ${run.id} is missing destinationId, windowFrom or windowTo`);
  const range = { from, to: minDate(windowTo, activeRun.now) };
  const crm = new CrmConnection(activeRun, clients, await requireRunDestination(activeRun, destinationId));
  const result = createEmptyVerification(shop.currency);
  const progress = { verifiedThrough: range.to };
  const failures = await forEachStream(activeRun, async ({ resource }) => {
    if (!isVerifiedResource(resource)) return;
    const key = { shopId: shop.id, destinationId, resource };
    await verifyScan({
      activeRun,
      crm,
      key,
      window: { ...range, field: RANGE_FIELDS[resource] },
      result,
      progress,
    });
  });
  if (failures.length === 0)
    await saveVerification(activeRun, destinationId, { ...range, ...progress }, result);
  else await saveFailure(activeRun, destinationId);
  return failures;
}
