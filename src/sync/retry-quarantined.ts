import { storePage } from './forward.ts';
import { prepareRecords } from './ingest/prepare-records.ts';
import type { ActiveRun } from './runs/active-run.ts';
import { type StreamFailure, forEachStream } from './runs/stream-failures.ts';
import { releaseFromQuarantine } from './quarantine.ts';

const RETRY_BATCH_SIZE = 100;

/**
 * Refetches the shop's quarantined records. Forwards those that are now valid, and drops those that were deleted in
 * Shopify.
 */
export function retryQuarantinedRecords(activeRun: ActiveRun): Promise<StreamFailure[]> {
  const { db, encryption } = activeRun.services;
  return forEachStream(activeRun, async ({ shopId, resource }) => {
    for (let after = 0n; ;) {
      const rows = await db.quarantinedRecord.findMany({
        where: { shopId, resource, id: { gt: after } },
        orderBy: { id: 'asc' },
        take: RETRY_BATCH_SIZE,
      });
      const lastRow = rows.at(-1);
      if (!lastRow) return;
      after = lastRow.id;

      for (const [since, group] of Map.groupBy(rows, (row) => row.since.getTime())) {
        const resolvedIds = new Set(group.map(({ recordId }) => recordId));
        for await (const page of activeRun.reader.fetchRecords(resource, [...resolvedIds])) {
          activeRun.addCounts({ pages: 1, read: page.records.length });
          await storePage(
            activeRun,
            { resource, earliestTime: new Date(since) },
            await prepareRecords(encryption, resource, page),
            false,
          );
          for (const record of page.records) if ('fault' in record) resolvedIds.delete(record.id);
        }
        await releaseFromQuarantine(db, { shopId, resource }, [...resolvedIds]);
      }
    }
  });
}
