import { canWriteAmounts } from '../crm/currency.ts';
import { listRemainingLines, type PricedLine } from '../crm/lines.ts';
import { getFulfillmentStatus, type TrackedPurchase } from '../crm/purchases.ts';
import {
  countsAsRevenue,
  getCurrentTotal,
  getOrderRevenue,
  getOrderTime,
  type RevenueSettings,
} from '../crm/revenue.ts';
import { CURRENCY_FIELD } from './currencies.ts';
import type { Org } from './org.ts';
import type { Write } from './save.ts';
import { toExternalId, findField, coerceValues, EXTERNAL_ID_FIELD } from './values.ts';

export interface OpportunityOptions {
  org: Org;
  settings: RevenueSettings;
  shop: string;
  timeZone: string | undefined;
}

/**
 * Returns the stage of a purchase. A recovered cart is `lost`, because its order is `won` and would otherwise be
 * counted twice.
 */
function getStage(
  { kind, data, isRecovered }: TrackedPurchase,
  settings: RevenueSettings,
): keyof Org['stages'] {
  if (kind === 'checkout') return isRecovered ? 'lost' : 'open';
  return countsAsRevenue(data, settings) ? 'won' : 'lost';
}

function formatName({ kind, data, isRecovered }: TrackedPurchase, shop: string): string {
  const cart = kind === 'checkout' && (isRecovered ? 'Recovered cart' : 'Abandoned cart');
  return `${cart || 'Order'} ${data.name ?? data.id} (${shop.replace('.myshopify.com', '')})`;
}

function formatLineItem(line: PricedLine, formatAmount: (amount: string) => string): string {
  const { quantity, title, variantTitle, sku, price, unitDiscount } = line;
  const product = [title, variantTitle, sku && `SKU ${sku}`].filter(Boolean).join(', ');
  const discount = unitDiscount > 0 ? `, less ${formatAmount(unitDiscount.toFixed(2))} each` : '';
  return `${quantity} × ${product}${price ? ` at ${formatAmount(price)}${discount}` : ''}`;
}

/**
 * Formats line items as text, because opportunity products require a price book entry per variant. They come last
 * so that truncation removes them first.
 */
function formatDescription({ kind, data }: TrackedPurchase): string {
  const formatAmount = (amount: string): string => `${amount} ${data.currency ?? ''}`.trim();
  const summaryFields = {
    Total: formatAmount(kind === 'order' ? getCurrentTotal(data) : data.totalPrice),
    'Discount codes': data.discountCodes.join(', '),
    ...(kind === 'checkout'
      ? { 'Recovery link': data.recoveryUrl }
      : {
          Payment: data.financialStatus,
          Fulfilment: getFulfillmentStatus(data),
          Refunded:
            data.totalRefunded && Number(data.totalRefunded) > 0 ? formatAmount(data.totalRefunded) : null,
          Cancelled: data.cancelledAt,
        }),
  };
  const lines = Object.entries(summaryFields).flatMap(([name, value]) => (value ? `${name}: ${value}` : []));
  return [
    ...lines,
    '',
    ...listRemainingLines(data.lineItems).map((line) => formatLineItem(line, formatAmount)),
  ].join('\n');
}

/**
 * Builds the opportunity's values. `creation` is null for an existing one, whose contact can be changed only
 * through its contact role.
 */
export function buildOpportunityWrite(
  purchase: TrackedPurchase,
  { org, settings, shop, timeZone }: OpportunityOptions,
  creation: { ContactId: string | null; AccountId: string | null } | null,
): Write {
  const { kind, data, key, fields } = purchase;
  const stage = getStage(purchase, settings);
  const closedAt = kind === 'order' ? getOrderTime(data) : (data.completedAt ?? data.updatedAt);
  const hasCurrency = canWriteAmounts(purchase, org.currencies);
  const { values, omittedFields } = coerceValues(
    org.Opportunity,
    {
      Name: formatName(purchase, shop),
      Amount: kind === 'order' ? getOrderRevenue(data, settings) : data.totalPrice,
      Description: formatDescription(purchase),
      [CURRENCY_FIELD]: hasCurrency && findField(org.Opportunity, CURRENCY_FIELD) ? data.currency : null,
      // An existing open cart retains the StageName and CloseDate set in Salesforce.
      ...((creation !== null || stage !== 'open') && { StageName: org.stages[stage], CloseDate: closedAt }),
      ...creation,
      ...fields,
    },
    timeZone,
  );
  // Salesforce would read amounts in the org's currency. Null also clears those that were written that way.
  if (!hasCurrency)
    for (const { name, type } of org.Opportunity)
      if (type === 'currency' && name in values) values[name] = null;
  return { values: { ...values, [EXTERNAL_ID_FIELD]: toExternalId(key) }, omittedFields };
}
