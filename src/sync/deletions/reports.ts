import type { ReportedDeletion, Resource } from '../../platform/database/prisma.ts';
import type { Platform } from '../../platform/platform.ts';
import { floorToSecond, MINUTE, addMilliseconds } from '../../platform/time.ts';
import { isDeletable, findMissingIds } from '../../shopify/missing-records.ts';
import type { ActiveRun } from '../runs/active-run.ts';
import { requestRecordFetch } from '../runs/request-run.ts';
import { storeDeletions } from './store-deletions.ts';
import { HAS_CRM } from '../../delivery/crm-demand.ts';
import { isTrackingDeletions } from '../windows.ts';

// A webhook's topic is not signed, so a reported deletion is only stored. It is confirmed once Shopify no longer
// returns the record.

const REPORT_BATCH_SIZE = 1000;
/** How long Shopify may still return a deleted record. */
const CONFIRMATION_TIMEOUT_MS = 10 * MINUTE;

/**
 * Stores a deletion reported by a webhook. The row persists while the shop is paused or failing, because only
 * webhooks report merges.
 */
export async function reportDeletion(
  services: Pick<Platform, 'db' | 'queue' | 'clock'>,
  { shopId, resource, recordId, mergedInto, deletedAt }: ReportedDeletion,
): Promise<void> {
  const rowCount = await services.db.$executeRaw`
    INSERT INTO reported_deletions AS noted (shop_id, resource, record_id, merged_into, deleted_at)
    SELECT id, ${resource}::resource, ${recordId}, ${mergedInto}, ${deletedAt} FROM shops
    WHERE id = ${shopId} AND (milestones OR ${HAS_CRM}) AND ${resource}::resource = ANY(resources) FOR KEY SHARE
    ON CONFLICT (shop_id, resource, record_id) DO UPDATE
    SET merged_into = coalesce(excluded.merged_into, noted.merged_into)`;
  if (rowCount > 0) await requestRecordFetch(services, shopId, { resource, id: null });
}

/** Deletes the reports that `reportDeletion` would no longer store. No poll is idle while its shop has a report. */
export async function discardUntrackedReports({ services, shop }: ActiveRun): Promise<void> {
  await services.db.$executeRaw`
    DELETE FROM reported_deletions report WHERE shop_id = ${shop.id} AND NOT EXISTS (
      SELECT FROM shops WHERE id = report.shop_id AND (milestones OR ${HAS_CRM}) AND report.resource = ANY(resources))`;
}

/** Emits events for the reported deletions that Shopify confirms. Sends no request if there are no reports. */
export async function confirmReportedDeletions(activeRun: ActiveRun, resource: Resource): Promise<void> {
  const { services, shop, connection } = activeRun;
  if (!isTrackingDeletions(shop) || !isDeletable(resource)) return;
  const stream = { shopId: shop.id, resource };
  for (let after: string | undefined = ''; after !== undefined;) {
    const reports: ReportedDeletion[] = await services.db.reportedDeletion.findMany({
      where: { ...stream, recordId: { gt: after } },
      orderBy: { recordId: 'asc' },
      take: REPORT_BATCH_SIZE,
    });
    if (reports.length === 0) return;
    const ids = reports.map(({ recordId }) => recordId);
    const missingIds = await findMissingIds(connection, resource, ids);
    const expiredBefore = addMilliseconds(activeRun.now, -CONFIRMATION_TIMEOUT_MS);
    const resolvedReports = reports.filter(
      (report) => missingIds.has(report.recordId) || report.deletedAt < expiredBefore,
    );
    const deletions = resolvedReports.flatMap(({ recordId: id, mergedInto, deletedAt }) =>
      missingIds.has(id) ? { id, mergedInto, from: deletedAt, to: floorToSecond(deletedAt) } : [],
    );
    await activeRun.runTransaction(async (tx) => {
      await storeDeletions(tx, activeRun, resource, deletions);
      // Match on mergedInto, so that a report concurrently updated to a merge is not deleted.
      const unchangedReports = resolvedReports.map(({ recordId, mergedInto }) => ({ recordId, mergedInto }));
      await tx.reportedDeletion.deleteMany({ where: { ...stream, OR: unchangedReports } });
    });
    after = ids[REPORT_BATCH_SIZE - 1];
  }
}
