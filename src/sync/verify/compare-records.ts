// Compares one batch of Shopify's records with the CRM.
import { z } from 'zod';
import { canWriteAmounts } from '../../destinations/providers/crm/currency.ts';
import { selectRenewedSubscriptions } from '../../destinations/providers/crm/renewed-subscriptions.ts';
import {
  getOrderRevenue,
  isExcludedTestOrder,
  type RevenueSettings,
} from '../../destinations/providers/crm/revenue.ts';
import { crmSettings } from '../../destinations/providers/crm/settings.ts';
import type { CrmOrder } from '../../destinations/providers/read-back.ts';
import { createStateStore } from '../../destinations/state-store.ts';
import { readSettings } from '../../destinations/stored-settings.ts';
import { addDecimals } from '../../platform/decimal-sum.ts';
import type { CustomerConsent, OrderAmounts, PartialRecord } from '../../shopify/partial-records.ts';
import { CHANNELS } from '../../shopify/records.ts';
import type { ActiveRun } from '../runs/active-run.ts';
import type { CrmConnection } from './crm-connection.ts';
import { explainDifferences } from './explain-differences.ts';
import { loadWholeRecords } from './load-whole-records.ts';
import type { VerifiedResource } from './plan-verification.ts';
import type { Comparison } from './result.ts';

const revenueSettingsSchema = z.object({ includeTestOrders: crmSettings.includeTestOrders });

/** Compares two decimal strings of any scale. Adding a zero of the other's scale normalizes each. */
function areAmountsEqual(first: string, second: string): boolean {
  if (first === second) return true;
  const toZero = (amount: string): string => amount.replace('-', '').replaceAll(/\d/g, '0');
  return addDecimals(first, toZero(second)) === addDecimals(second, toZero(first));
}

function compareOrder(
  order: OrderAmounts,
  copies: CrmOrder[],
  settings: RevenueSettings,
  accountCurrencies: string[],
): Omit<Comparison, 'recordId' | 'recordTime'> {
  const expectedRevenue = getOrderRevenue(order, settings);
  const foundRevenue =
    copies.length > 0 ? copies.map(({ revenue }) => revenue ?? '0.00').reduce(addDecimals) : '0.00';
  const amounts = { order: { name: order.name, currency: order.currency, expectedRevenue, foundRevenue } };
  const hasRevenue = Number(foundRevenue) !== 0;
  const [copy] = copies;
  if (isExcludedTestOrder(order, settings) && !hasRevenue) return { ...amounts, exclusion: 'test_order' };
  if (!copy) return { ...amounts, difference: 'missing' };
  if (copies.length > 1) return { ...amounts, difference: 'doubled' };
  const hasOtherCurrency = hasRevenue && copy.currency !== null && copy.currency !== order.currency;
  if (areAmountsEqual(expectedRevenue, foundRevenue) && !hasOtherCurrency) return amounts;
  return !hasRevenue && !canWriteAmounts({ data: order }, accountCurrencies)
    ? { ...amounts, exclusion: 'currency' }
    : { ...amounts, difference: 'mismatched', isPermanent: copy.isFinal };
}

async function compareOrders(
  { services, shop }: ActiveRun,
  crm: CrmConnection,
  records: PartialRecord[],
): Promise<Comparison[]> {
  const orders = records.map(({ data }) => data as OrderAmounts);
  const copies = await crm.readRecords(orders, (reader, slice, request) =>
    reader.findOrders(shop.domain, slice, request),
  );
  const copiesById = Map.groupBy(copies, ({ orderId }) => orderId);
  const settings = revenueSettingsSchema.parse(readSettings(services.encryption, crm.destination));
  return records.map(({ id, timestamps, data }) => ({
    recordId: id,
    recordTime: timestamps.createdAt,
    ...compareOrder(data as OrderAmounts, copiesById.get(id) ?? [], settings, crm.destination.currencies),
  }));
}

async function compareCustomers(
  { services, shop }: ActiveRun,
  crm: CrmConnection,
  records: PartialRecord[],
): Promise<Comparison[]> {
  const customers = records.map(({ data }) => data as CustomerConsent);
  const subscriptions = await crm.readRecords(customers, (reader, slice, request) =>
    reader.findSubscriptions(slice, request),
  );
  const renewed = await selectRenewedSubscriptions(
    createStateStore(services, crm.destination),
    shop.domain,
    subscriptions,
  );
  const subscriptionsById = Map.groupBy(subscriptions, ({ customer }) => customer.id);
  return records.map(({ id, timestamps }): Comparison => {
    const comparison = { recordId: id, recordTime: timestamps.updatedAt };
    const customerSubscriptions = subscriptionsById.get(id);
    if (!customerSubscriptions) return comparison;
    return customerSubscriptions.every((subscription) => renewed.has(subscription))
      ? { ...comparison, isResubscribed: true }
      : { ...comparison, difference: 'subscribed' };
  });
}

/** Returns true for an order, and for a customer who unsubscribed from any channel. */
export const isComparable = (resource: VerifiedResource, { data }: PartialRecord): boolean =>
  resource === 'orders' ||
  CHANNELS.some((channel) => (data as CustomerConsent)[`${channel}Marketing`] === 'unsubscribed');

/** Returns one comparison for each of `records`, which must be comparable. Omits a record that was deleted since. */
export async function compareRecords(
  activeRun: ActiveRun,
  crm: CrmConnection,
  resource: VerifiedResource,
  records: PartialRecord[],
): Promise<Comparison[]> {
  const readAt = activeRun.services.clock.now();
  const comparisons = await (resource === 'orders' ? compareOrders : compareCustomers)(
    activeRun,
    crm,
    records,
  );
  const differingRecords = records.filter((_record, index) => comparisons[index]?.difference);
  if (differingRecords.length === 0) return comparisons;
  const wholeRecords = await loadWholeRecords(activeRun.reader, resource, records, differingRecords);
  const reasons = await explainDifferences(
    { activeRun, destination: crm.destination, resource, readAt },
    [...wholeRecords.values()].filter((record) => 'data' in record),
    new Set(comparisons.flatMap(({ recordId, difference }) => (difference === 'missing' ? recordId : []))),
  );
  for (const { id, timestamps } of differingRecords) {
    const record = wholeRecords.get(id);
    if (!record || reasons.has(id)) continue;
    if ('fault' in record) reasons.set(id, 'invalid');
    // The CRM may already have the newer version.
    else if (record.timestamps.updatedAt > timestamps.updatedAt) reasons.set(id, 'in_outbox');
  }
  return comparisons
    .filter(({ recordId, difference }) => !difference || wholeRecords.has(recordId))
    .map((comparison) => {
      const exclusion = reasons.get(comparison.recordId);
      return exclusion ? { ...comparison, difference: undefined, exclusion } : comparison;
    });
}
