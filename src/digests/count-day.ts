import type { Shop } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { type IntervalTotals, readIntervalTotals } from '../reports/totals.ts';

export interface TimeRange {
  from: Date;
  to: Date;
}

export interface Aggregate {
  count: number;
  /** Decimal strings, by currency code. */
  totals: Record<string, string>;
}

/** A metric is null if its resource is not synced for the shop. */
export interface DigestMetrics {
  checkoutsAbandoned: Aggregate | null;
  checkoutsRecovered: Aggregate | null;
  orders: Aggregate | null;
  testOrders: number | null;
  newCustomers: number | null;
}

type CountField = Extract<keyof IntervalTotals, `${string}Count`>;
type AmountField = 'revenue' | 'abandonedAmount' | 'recoveredRevenue';

/** Converts the report's totals for the time range to the fields of a digest. */
export async function computeDailyMetrics(
  { db }: Pick<Platform, 'db'>,
  shop: Shop,
  { from, to }: TimeRange,
): Promise<DigestMetrics> {
  const rows = await readIntervalTotals(db, shop, [from, to]);
  const sumCounts = (field: CountField): number => rows.reduce((sum, row) => sum + row[field], 0);
  const buildAggregate = (countField: CountField, amountField: AmountField): Aggregate => ({
    count: sumCounts(countField),
    totals: Object.fromEntries(
      rows.filter((row) => row[countField] > 0).map((row) => [row.currency, row[amountField]]),
    ),
  });
  const resources = new Set(shop.resources);
  return {
    checkoutsAbandoned: resources.has('checkouts')
      ? buildAggregate('abandonedCount', 'abandonedAmount')
      : null,
    checkoutsRecovered: resources.has('checkouts')
      ? buildAggregate('recoveredCount', 'recoveredRevenue')
      : null,
    orders: resources.has('orders') ? buildAggregate('orderCount', 'revenue') : null,
    testOrders: resources.has('orders') ? sumCounts('testOrderCount') : null,
    newCustomers: resources.has('customers') ? sumCounts('newCustomerCount') : null,
  };
}
