import { z } from 'zod';
import type { Shop } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { DAY } from '../platform/time.ts';
import { addDays, getStartOfDay, toLocalDate } from '../schedule/local-days.ts';
import { RESOURCES } from '../shopify/records.ts';
import { type ReportRange, resolveReportRange } from './periods.ts';
import { readIntervalTotals, sumTotals, type Totals, totalsSchema, UNKNOWN_CURRENCY } from './totals.ts';
import { listReportVerifications, reportVerificationView, type ReportViewer } from './verifications.ts';

const totalsByCurrency = totalsSchema.extend({
  otherCurrencies: z
    .array(totalsSchema)
    .describe('The totals in each other currency, which are never converted or added to these'),
});

export const reportView = z
  .object({
    shop: z.string(),
    name: z.string(),
    timezone: z.string(),
    from: z.iso.date(),
    to: z.iso.date(),
    resources: z.array(z.enum(RESOURCES)).describe('The totals follow only these resources'),
    firstRecordedDay: z.iso
      .date()
      .nullable()
      .describe('The day of the oldest record in the totals. A backfill fills earlier days'),
    ...totalsByCurrency.shape,
    verifications: z
      .array(reportVerificationView)
      .describe('The last verification of each CRM destination, whatever its range'),
    days: z.array(z.object({ date: z.iso.date(), ...totalsByCurrency.shape })),
  })
  .meta({ id: 'Report' });

export type ReportView = z.infer<typeof reportView>;

const listUsedCurrencies = (rows: Totals[]): string[] =>
  [
    ...new Set(
      rows
        .filter(
          (row) => row.orderCount + row.abandonedCount + row.recoveredCount + Number(row.refundedAmount) > 0,
        )
        .map((row) => row.currency),
    ),
  ].sort();

const sumByCurrency = (currency: string, rows: Totals[]): z.infer<typeof totalsByCurrency> => ({
  ...sumTotals(currency, rows),
  otherCurrencies: listUsedCurrencies(rows).flatMap((code) =>
    code === currency ? [] : sumTotals(code, rows),
  ),
});

/** Returns the shop's currency, unless all amounts in `rows` are in other ones. */
function selectMainCurrency(shop: Shop, rows: Totals[]): string {
  const currencies = listUsedCurrencies(rows);
  const shopCurrency = shop.currency ?? UNKNOWN_CURRENCY;
  return currencies.includes(shopCurrency) ? shopCurrency : (currencies[0] ?? shopCurrency);
}

async function findFirstRecordedDay({ db }: Pick<Platform, 'db'>, shop: Shop): Promise<string | null> {
  const [{ time }] = await db.$queryRaw<[{ time: Date | null }]>`
    SELECT least(
      (SELECT min(occurred_at) FROM report_entries WHERE shop_id = ${shop.id}),
      (SELECT min(last_activity_at) FROM abandonments WHERE shop_id = ${shop.id})) AS time`;
  return time && toLocalDate(time, shop.timezone);
}

/** Returns the totals of `range` and of each of its days, in the shop's current time zone. */
export async function readReport(
  services: Pick<Platform, 'db' | 'clock'>,
  shop: Shop,
  range: ReportRange,
  viewer: ReportViewer,
): Promise<ReportView> {
  const { domain, name, timezone, resources } = shop;
  const { from, to } = resolveReportRange(range, timezone, services.clock.now());
  const dayCount = (Date.parse(to) - Date.parse(from)) / DAY + 1;
  const dates = Array.from({ length: dayCount }, (_, index) => addDays(from, index));
  const boundaries = [...dates, addDays(to, 1)].map((date) => getStartOfDay(date, timezone));
  const rows = await readIntervalTotals(services.db, shop, boundaries);
  const rowsByIndex = Map.groupBy(rows, ({ index }) => index);
  const currency = selectMainCurrency(shop, rows);
  return {
    shop: domain,
    name,
    timezone,
    from,
    to,
    resources,
    firstRecordedDay: await findFirstRecordedDay(services, shop),
    ...sumByCurrency(currency, rows),
    verifications: await listReportVerifications(services.db, shop, viewer),
    days: dates.map((date, index) => ({ date, ...sumByCurrency(currency, rowsByIndex.get(index) ?? []) })),
  };
}
