// The contact properties that every CRM gets by default, for building segments.
import { getCustomerVersion } from './consent.ts';
import { type Fields, type FieldValues, parseFieldName } from './fields.ts';
import { omitBlankValues } from './normalize.ts';
import type { ParsedEvent } from './parse-event.ts';

export const SEGMENT_PROPERTIES = [
  'shopify_order_count',
  'shopify_total_spent',
  'shopify_last_order_at',
  'shopify_tags',
] as const;

export interface SegmentValues {
  orderCount?: number;
  totalSpent?: { amount: number; currency: string };
  lastOrderAt?: string;
  tags?: string[];
}

/** The parts of a Contact that `addSegmentFields` uses. */
type SegmentTarget = Record<'changes' | 'allValues', { fields: FieldValues }> & {
  segments: Record<'changes' | 'allValues', SegmentValues>;
};

/** Returns the segment values in `parsed`, each with the timestamp by which the newest value is selected. */
export function listSegmentValues(
  parsed: ParsedEvent,
): { name: keyof SegmentValues; value: unknown; at: number }[] {
  const { customer, purchase } = parsed;
  const { ordersCount, totalSpent, currency, tags, lastOrderAt } = customer ?? {};
  const order = purchase?.kind === 'order' && !purchase.data.test ? purchase.data : undefined;
  const orderTime = Date.parse((order ? (order.processedAt ?? order.createdAt) : lastOrderAt) ?? '');
  const at = getCustomerVersion(parsed);
  return [
    { name: 'orderCount' as const, value: ordersCount, at },
    {
      name: 'totalSpent' as const,
      value: totalSpent && currency ? { amount: Number(totalSpent), currency } : null,
      at,
    },
    {
      name: 'lastOrderAt' as const,
      value: orderTime ? new Date(orderTime).toISOString() : null,
      at: orderTime,
    },
    { name: 'tags' as const, value: tags, at },
  ].filter(({ value }) => value !== null && value !== undefined);
}

/** Returns `values` by property name. The spend is omitted if the CRM would read it in another `accountCurrency`. */
export const buildSegmentProperties = (
  { orderCount, totalSpent, lastOrderAt, tags }: SegmentValues,
  accountCurrency: string | undefined,
): FieldValues =>
  omitBlankValues({
    shopify_order_count: orderCount,
    shopify_total_spent:
      accountCurrency && totalSpent?.currency !== accountCurrency ? null : totalSpent?.amount,
    shopify_last_order_at: lastOrderAt,
    shopify_tags: tags,
  } satisfies Record<(typeof SEGMENT_PROPERTIES)[number], unknown>);

/** Adds the result of `buildFields` to the `fields` of each contact. A mapped field of the same name has priority. */
export function addSegmentFields(
  contacts: SegmentTarget[],
  buildFields: (values: SegmentValues) => FieldValues,
  mappedFields: Fields | null,
): void {
  const excludedNames = new Set(
    Object.keys(mappedFields ?? {})
      .map(parseFieldName)
      .flatMap(({ owner, property }) => (owner === 'contact' ? property.toLowerCase() : [])),
  );
  for (const contact of contacts)
    for (const part of ['changes', 'allValues'] as const)
      for (const [name, value] of Object.entries(buildFields(contact.segments[part])))
        if (!excludedNames.has(name)) contact[part].fields[name] = value;
}
