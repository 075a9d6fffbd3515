import { z } from 'zod';
import { countRecords } from '../../events/count-records.ts';
import type { ShopifyCount } from '../../platform/database/prisma.ts';
import type { Platform } from '../../platform/platform.ts';
import { toIsoOrNull, timeOutput } from '../../platform/time.ts';
import { RESOURCES } from '../../shopify/records.ts';
import { requireShop } from '../../shops/find-shop.ts';
import { getCountRangeEnd } from '../../sync/reconcile-counts.ts';
import { runView, toRunView } from '../../sync/runs/find-runs.ts';
import { type DayRange, resolveDayRange } from '../../reports/day-range.ts';

const REASONS = {
  before_start: "from before the shop's start, which only a backfill forwards",
  not_abandoned: 'completed or still in use, and so not abandoned',
  set_aside: 'set aside, because parsing failed',
  not_stored: 'read earlier, and purged or erased since',
  unexplained: 'counted by Shopify, but not found by a sweep',
  not_in_shopify: 'read, but deleted, merged or hidden by age in Shopify since',
  since_count: 'read or purged since Shopify was asked',
};

type ReasonCode = keyof typeof REASONS;

const REASON_CODES = Object.keys(REASONS) as ReasonCode[];

const lineView = z.object({
  resource: z.enum(RESOURCES),
  shopify: z.int().nullable().describe('The count reported by Shopify. Null until it has been requested'),
  read: z.int().describe('The sum of `filtered`, `delivered`, `pending` and `dead`'),
  filtered: z.int().describe('Records that matched no destination or were skipped by all of them'),
  delivered: z.int(),
  pending: z.int(),
  dead: z.int(),
  caught: z.int().describe('Records in `read` that polls missed and the sweep found'),
  differences: z
    .array(z.object({ code: z.enum(REASON_CODES), count: z.int(), reason: z.string() }))
    .describe('The counts may be negative and sum to `shopify` minus `read`'),
});

export const countsView = z
  .object({
    shop: z.string(),
    name: z.string(),
    timezone: z.string(),
    days: z.object({ from: z.iso.date(), to: z.iso.date() }),
    from: timeOutput.describe('Inclusive lower bound of the Shopify creation time of the counted records'),
    through: timeOutput.describe(
      'Exclusive upper bound: the end of the last day, or the poll watermark if earlier',
    ),
    countedAt: timeOutput.nullable().describe('When the Shopify count was requested'),
    outdated: z.boolean().describe('True if there is no Shopify count, or records were read after it'),
    run: runView.nullable().describe('The latest count run for this range, if it is unfinished or failed'),
    lines: z.array(lineView),
  })
  .meta({ id: 'Counts' });

export type CountsView = z.infer<typeof countsView>;
export type CountLine = z.infer<typeof lineView>;

function computeDifferences(stored: ShopifyCount, read: number): CountLine['differences'] {
  const { beforeStart, notAbandoned, setAside, notStored, unexplained } = stored;
  const counts: Record<ReasonCode, number> = {
    before_start: beforeStart,
    not_abandoned: notAbandoned,
    set_aside: setAside,
    not_stored: notStored,
    unexplained,
    not_in_shopify:
      stored.count - (stored.read + beforeStart + notAbandoned + setAside + notStored + unexplained),
    since_count: stored.read - read,
  };
  return REASON_CODES.flatMap((code) =>
    counts[code] === 0 ? [] : { code, count: counts[code], reason: REASONS[code] },
  );
}

/** Returns live local counts for `range`, with the Shopify counts from the latest count run of the same range. */
export async function readCounts(
  { db, clock }: Pick<Platform, 'db' | 'clock'>,
  domain: string,
  range: DayRange,
): Promise<CountsView> {
  const shop = await requireShop(db, domain);
  const { days, span } = resolveDayRange(range, shop.timezone, clock.now());
  const polledFilter = { shopId: shop.id, resource: { in: shop.resources } };
  // Read the run first: if it is finished, its counts are already committed.
  const run = await db.run.findFirst({
    where: { shopId: shop.id, kind: 'count', windowFrom: span.from, windowTo: span.to },
    orderBy: { seq: 'desc' },
  });
  const [streams, stored] = await Promise.all([
    db.stream.findMany({ where: polledFilter }),
    db.shopifyCount.findMany({
      where: { ...polledFilter, rangeFrom: span.from, rangeTo: span.to },
      orderBy: { countedAt: 'desc' },
    }),
  ]);
  const end = getCountRangeEnd(shop, streams, span);
  const through = stored[0]?.through ?? end;

  const lines = await Promise.all(
    RESOURCES.filter((resource) => shop.resources.includes(resource)).map(async (resource) => {
      const localCounts = await countRecords(db, shop.id, resource, { from: span.from, to: through });
      const shopifyCount = stored.find(
        (row) => row.resource === resource && row.through.getTime() === through.getTime(),
      );
      const differences = shopifyCount ? computeDifferences(shopifyCount, localCounts.read) : [];
      return {
        resource,
        shopify: shopifyCount?.count ?? null,
        ...localCounts,
        caught: shopifyCount?.caught ?? 0,
        differences,
      };
    }),
  );
  const isOutdated = ({ shopify, differences }: CountLine): boolean =>
    shopify === null || differences.some(({ code }) => code === 'since_count');
  return {
    shop: shop.domain,
    name: shop.name,
    timezone: shop.timezone,
    days,
    from: span.from.toISOString(),
    through: through.toISOString(),
    countedAt: toIsoOrNull(stored[0]?.countedAt),
    outdated: through < end || lines.some(isOutdated),
    run: run && run.status !== 'succeeded' ? toRunView(run, shop.domain) : null,
    lines,
  };
}
