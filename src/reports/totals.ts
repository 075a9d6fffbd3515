import { z } from 'zod';
import { Prisma, type Shop, type Transaction } from '../platform/database/prisma.ts';
import { toSqlArray } from '../platform/database/sql.ts';
import { addDecimals } from '../platform/decimal-sum.ts';
import { money } from '../shopify/records.ts';

/** The ISO 4217 code for "no currency". */
export const UNKNOWN_CURRENCY = 'XXX';

export const totalsSchema = z.object({
  currency: z.string(),
  orderCount: z.int().describe('Without test, cancelled, fully refunded and deleted orders'),
  revenue: money.describe('The sum of the current totals of those orders'),
  refundedAmount: money.describe(
    "Refunded so far, on each order's own day. Do not subtract it from `revenue`",
  ),
  abandonedCount: z.int().describe('Checkouts, on the day of their last activity'),
  abandonedAmount: money,
  recoveredCount: z
    .int()
    .describe('Orders that followed an abandonment. One that followed several counts once'),
  recoveredRevenue: money.describe('The part of `revenue` from those orders. It implies no cause'),
});

export type Totals = z.infer<typeof totalsSchema>;

/** The totals of one currency in the interval that starts at `boundaries[index]`. */
export interface IntervalTotals extends Totals {
  index: number;
  testOrderCount: number;
  newCustomerCount: number;
}

/** Adds the `rows` in `currency`, and ignores the others. */
export function sumTotals(currency: string, rows: Totals[]): Totals {
  const matchingRows = rows.filter((row) => row.currency === currency);
  const sumCounts = (getCount: (row: Totals) => number): number =>
    matchingRows.reduce((sum, row) => sum + getCount(row), 0);
  const sumAmounts = (getAmount: (row: Totals) => string): string =>
    matchingRows.map(getAmount).reduce(addDecimals, '0.00');
  return {
    currency,
    orderCount: sumCounts((row) => row.orderCount),
    revenue: sumAmounts((row) => row.revenue),
    refundedAmount: sumAmounts((row) => row.refundedAmount),
    abandonedCount: sumCounts((row) => row.abandonedCount),
    abandonedAmount: sumAmounts((row) => row.abandonedAmount),
    recoveredCount: sumCounts((row) => row.recoveredCount),
    recoveredRevenue: sumAmounts((row) => row.recoveredRevenue),
  };
}

/** Aggregates each interval between consecutive `boundaries`, which ascend. Omits intervals without records. */
export function readIntervalTotals(
  db: Transaction,
  shop: Pick<Shop, 'id' | 'currency'>,
  boundaries: Date[],
): Promise<IntervalTotals[]> {
  const inRange = (column: Prisma.Sql): Prisma.Sql =>
    Prisma.sql`${column} >= ${boundaries[0]} AND ${column} < ${boundaries.at(-1)}`;
  const sumAmounts = (amount: Prisma.Sql, condition: Prisma.Sql): Prisma.Sql =>
    Prisma.sql`(0.00 + coalesce(sum(${amount}) FILTER (WHERE ${condition}), 0))::text`;
  const { sql } = Prisma;
  // A recovery has its order's current total. Without an entry, it has the total from when it was linked.
  return db.$queryRaw`
    WITH items (time, kind, currency, amount, refunded_amount) AS (
      SELECT occurred_at, CASE resource WHEN 'customers' THEN 'customer' ELSE status::text END, currency, amount, refunded_amount
      FROM report_entries WHERE shop_id = ${shop.id} AND ${inRange(sql`occurred_at`)} AND status <> 'deleted'
      UNION ALL
      SELECT last_activity_at, 'abandoned', currency, amount::numeric, NULL
      FROM abandonments WHERE shop_id = ${shop.id} AND ${inRange(sql`last_activity_at`)}
      UNION ALL (
        SELECT DISTINCT ON (a.order_id IS NULL, coalesce(a.order_id, a.checkout_id))
          a.recovered_at, 'recovered', coalesce(e.currency, a.order_currency, a.currency),
          coalesce(e.amount, a.order_total::numeric, a.amount::numeric), NULL::numeric
        FROM abandonments a
        LEFT JOIN report_entries e ON e.shop_id = a.shop_id AND e.resource = 'orders' AND e.record_id = a.order_id
        WHERE a.shop_id = ${shop.id} AND ${inRange(sql`a.recovered_at`)} AND coalesce(e.status, 'counted') = 'counted'))
    SELECT width_bucket(time, ${toSqlArray(boundaries.map((time) => time.toISOString()))}::timestamptz[]) - 1 AS index,
      coalesce(currency, ${shop.currency ?? UNKNOWN_CURRENCY}) AS currency,
      count(*) FILTER (WHERE kind = 'counted')::int AS "orderCount",
      ${sumAmounts(sql`amount`, sql`kind = 'counted'`)} AS revenue,
      ${sumAmounts(sql`refunded_amount`, sql`kind IN ('counted', 'reversed')`)} AS "refundedAmount",
      count(*) FILTER (WHERE kind = 'abandoned')::int AS "abandonedCount",
      ${sumAmounts(sql`amount`, sql`kind = 'abandoned'`)} AS "abandonedAmount",
      count(*) FILTER (WHERE kind = 'recovered')::int AS "recoveredCount",
      ${sumAmounts(sql`amount`, sql`kind = 'recovered'`)} AS "recoveredRevenue",
      count(*) FILTER (WHERE kind = 'test')::int AS "testOrderCount",
      count(*) FILTER (WHERE kind = 'customer')::int AS "newCustomerCount"
    FROM items GROUP BY 1, 2 ORDER BY 1, 2`;
}
