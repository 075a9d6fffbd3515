import { forwardRecoveries } from './checkouts/forward-recoveries.ts';
import { forwardById } from './forward-by-id.ts';
import type { ActiveRun } from './runs/active-run.ts';
import { clearNamedRecords } from './runs/repository/progress.ts';
import { type StreamFailure, forEachStream } from './runs/stream-failures.ts';
import { deferRecordFetch, getWebhookRecords, requestWebhookPoll } from './runs/request-run.ts';
import { applyDedupeRules } from './ingest/ingest-records.ts';
import { WebhookBatchReader } from './webhook-batch-reader.ts';
import { isTrackingChanges } from './windows.ts';

/**
 * Fetches the records in `run.named`, without advancing a watermark. Queues a poll if any could not be
 * fetched.
 */
export async function fetchWebhookRecords(activeRun: ActiveRun): Promise<StreamFailure[]> {
  const { run, shop, services } = activeRun;
  const missingIds: string[] = [];
  const failures = await forEachStream(activeRun, async ({ resource }) => {
    const records = getWebhookRecords(run, resource);
    const updatedIds = records.flatMap(({ id, isUpdate }) => (isUpdate ? id : []));
    const batchReader = new WebhookBatchReader(activeRun, resource, updatedIds);
    const unreadIds = await forwardById(
      activeRun,
      resource,
      records.map(({ id }) => id),
      {
        shouldFetch: (entry) => !entry || isTrackingChanges(shop),
        createDecider: () => applyDedupeRules,
        // On REST, one call fetches a whole page of ids.
        readPages: shop.api === 'graphql' ? (ids) => batchReader.readPages(ids) : undefined,
        bulk: false,
      },
    );
    const { skippedIds, deferredIds } = batchReader;
    missingIds.push(...unreadIds.filter((id) => !skippedIds.has(id) && !deferredIds.has(id)));
    const deferredRecords = records.filter(({ id }) => deferredIds.has(id));
    if (deferredRecords.length > 0) await deferRecordFetch(services, shop.id, deferredRecords);
  });
  await forwardRecoveries(activeRun, failures);
  if (missingIds.length > 0 || failures.length > 0) await requestWebhookPoll(services, shop.id);
  await activeRun.runTransaction((tx) => clearNamedRecords(tx, run));
  return failures;
}
