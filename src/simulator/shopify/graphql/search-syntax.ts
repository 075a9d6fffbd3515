import { DateTime } from 'luxon';
import { getIdRank } from '../records/ids.ts';
import type { Resource, SimulatedRecord } from '../records/record.ts';
import { narrowRange, createInfiniteBounds, type Bounds, type SortKey } from '../records/sorted-index.ts';
import type { SimulatedShop } from '../shop.ts';

const TERM = /(\w+):(>=|<=|>|<|)('[^']*'|"[^"]*"|[^\s()]+)|[^\s()]+/g;
const FILTERS = new Map<string, SortKey>([
  ['id', 'ID'],
  ['created_at', 'CREATED_AT'],
  ['updated_at', 'UPDATED_AT'],
]);

export interface SearchWarning {
  field: string;
  message: string;
}

const BUYER_GROUP = /\(((?:customer_id|email):.*)\)$/;

/** Splits a trailing group of `customer_id` and `email` terms, joined by OR, from an orders `query`. */
export function parseBuyerFilter(query: string): {
  rest: string;
  where?: (record: SimulatedRecord) => boolean;
} {
  const group = BUYER_GROUP.exec(query)?.[1];
  if (group === undefined) return { rest: query };
  const terms = new Set(
    group
      .matchAll(TERM)
      .map(([, field = '', , value = '']) => `${field}:${stripQuotes(value).toLowerCase()}`),
  );
  return {
    rest: query.replace(BUYER_GROUP, ''),
    where: ({ details }) =>
      'customer' in details &&
      [`customer_id:${details.customer?.id ?? ''}`, `email:${details.email ?? ''}`].some((term) =>
        terms.has(term.toLowerCase()),
      ),
  };
}

/** Parses comparisons joined by AND. As in Shopify, an unrecognized term is ignored. */
export function parseSearch(
  shop: SimulatedShop,
  resource: Resource,
  query: string,
  { isCount = false } = {},
): { bounds: Bounds; warnings: SearchWarning[] } {
  const bounds = createInfiniteBounds();
  const warnings: SearchWarning[] = [];
  const ignored: string[] = [
    ...shop.behavior.ignoredFilters,
    ...(resource === 'customers' && !isCount ? ['created_at'] : []),
  ];
  const wholeDays = resource === 'customers' && shop.behavior.wholeDayCustomerFilter;

  for (const [term, field = term, comparator = '', value = ''] of query.matchAll(TERM)) {
    if (term === 'AND' || (field === 'id' && shop.behavior.pagingById === 'ignored')) continue;
    const key = FILTERS.get(field);
    if (key === undefined || ignored.includes(field)) {
      warnings.push({ field, message: 'Invalid search field for this query.' });
      continue;
    }
    const range = key === 'ID' ? parseIdRange(value) : parseTimeRange(value, shop.timezone, wholeDays);
    if (range) applyComparison(bounds[key], comparator, ...range);
    else warnings.push({ field, message: 'Invalid value for this search field.' });
  }
  return { bounds, warnings };
}

/** Narrows `range` by `comparator`. The operand is the interval [`first`, `last`]: one id, one second or one day. */
function applyComparison(range: Bounds[SortKey], comparator: string, first: bigint, last: bigint): void {
  const min = comparator === '>' ? last + 1n : comparator.startsWith('<') ? -Infinity : first;
  const max = comparator === '<' ? first - 1n : comparator.startsWith('>') ? Infinity : last;
  narrowRange(range, min, max);
}

function parseIdRange(value: string): [bigint, bigint] | undefined {
  const id = stripQuotes(value);
  return /^[\w-]+$/.test(id) ? [getIdRank(id), getIdRank(id)] : undefined;
}

function parseTimeRange(value: string, zone: string, wholeDays: boolean): [bigint, bigint] | undefined {
  const text = stripQuotes(value) === value ? value.slice(0, 'YYYY-MM-DD'.length) : stripQuotes(value);
  const time = DateTime.fromISO(text, { zone });
  if (!time.isValid) return undefined;
  const toUnixSeconds = (dateTime: DateTime): bigint => BigInt(dateTime.toUnixInteger());
  return wholeDays || !text.includes('T')
    ? [toUnixSeconds(time.startOf('day')), toUnixSeconds(time.endOf('day'))]
    : [toUnixSeconds(time), toUnixSeconds(time)];
}

function stripQuotes(value: string): string {
  return value.replace(/^(['"])(.*)\1$/, '$2');
}
