import { queueNotice } from '../alerts/notices.ts';
import { publishEvents } from '../delivery/repository/publish.ts';
import type { DigestData } from '../events/data-shapes.ts';
import type { NewEvent } from '../events/event.ts';
import type { Shop, Transaction } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { buildIncludesShopFilter } from '../shops/scope.ts';
import type { TimeRange, Aggregate } from './count-day.ts';
import { buildDigestDedupeKey, buildDigestEventId } from './run-log.ts';

/** The `data` of a `shop.digest` event. */
export type DigestReport = Omit<DigestData, keyof TimeRange> & TimeRange;

function formatAggregate({ count, totals }: Aggregate): string {
  const sums = Object.entries(totals).map(([currency, amount]) => `${amount} ${currency}`);
  return sums.length > 0 ? `${count} (${sums.join(', ')})` : String(count);
}

function formatReportLines(report: DigestReport): string[] {
  const { checkoutsAbandoned, checkoutsRecovered, orders, testOrders, newCustomers } = report;
  return [
    checkoutsAbandoned && `Checkouts abandoned: ${formatAggregate(checkoutsAbandoned)}`,
    checkoutsRecovered && `Checkouts recovered: ${formatAggregate(checkoutsRecovered)}`,
    orders && `Orders: ${formatAggregate(orders)}`,
    testOrders ? `Test orders, not counted: ${testOrders}` : null,
    newCustomers === null ? null : `New customers: ${newCustomers}`,
    report.complete ? null : 'Tidemark has only a part of this day, so these figures may be too low.',
  ].filter((line) => line !== null);
}

/** Returns whether a digest of `domain` may go to `channelId`. Null is an event, which each destination's scope limits. */
export const isShopInChannelScope = async (
  db: Transaction,
  channelId: string | null,
  domain: string,
): Promise<boolean> =>
  channelId === null ||
  (await db.alertChannel.count({ where: { id: channelId, ...buildIncludesShopFilter(domain) } })) > 0;

/**
 * Sends `report` to `channelId`, or as an event if that is null. Both are deduplicated by shop and date, so
 * overlapping digests send once.
 */
export async function sendReport(
  services: Pick<Platform, 'config' | 'clock' | 'queue' | 'encryption'>,
  tx: Transaction,
  shop: Shop,
  channelId: string | null,
  report: DigestReport,
): Promise<void> {
  if (channelId !== null) {
    await queueNotice(services, tx, {
      dedupeKey: buildDigestDedupeKey(shop.id, report.date),
      title: `Digest of ${report.date}: ${shop.domain}`,
      lines: formatReportLines(report),
      link: `${services.config.publicUrl}/shops/${shop.domain}`,
      shop,
      channelId,
    });
    return;
  }
  const event: NewEvent = {
    id: buildDigestEventId(shop.domain, report.date),
    type: 'shop.digest',
    recordId: null,
    payload: services.encryption.encryptPayload(report),
    lookupKeys: [],
  };
  await publishEvents(services, tx, shop, [event], { bulk: false });
}
