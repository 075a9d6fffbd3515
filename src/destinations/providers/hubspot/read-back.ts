// Reads orders and email subscription statuses back from HubSpot for a verification.
import { z } from 'zod';
import type { MakeRequest } from '../../../delivery/transport.ts';
import { splitIntoChunks } from '../../../platform/split-by-size.ts';
import type { CustomerConsent, OrderAmounts } from '../../../shopify/partial-records.ts';
import { buildRecordKey } from '../crm/parse-event.ts';
import { isUnsupportedStatus } from '../crm/responses.ts';
import { listUnsubscribedEmails, toDecimalString } from '../crm/read-back-values.ts';
import type { CrmOrder, CrmReader, CrmSubscription } from '../read-back.ts';
import { buildAdoptedKey, canAdopt, getExternalOrderId, searchOrders } from './adopt-orders.ts';
import { API_VERSION, type Client, runConcurrently, toRejectedResult } from './client.ts';
import type { Api } from './contacts.ts';
import { findContacts } from './find-contacts.ts';
import { type CrmObject, MAX_BATCH_INPUTS } from './objects.ts';
import { KEY_PROPERTY_NAME } from './properties.ts';
import { buildStatusPath, CONSENT_SCOPE, fetchSubscriptionTypeIds } from './subscriptions.ts';

const ORDER_PROPERTIES = [
  KEY_PROPERTY_NAME,
  'hs_external_order_id',
  'hs_source_store',
  'hs_total_price',
  'hs_currency_code',
];

const statusListSchema = z.array(
  z.object({ subscriptionId: z.coerce.number(), status: z.string(), timestamp: z.string().catch('') }),
);
const batchStatusesSchema = z.object({
  results: z.array(z.object({ subscriberIdString: z.string(), statuses: statusListSchema })),
  numErrors: z.number().nullish(),
});

type StatusesByAddress = Map<string, z.infer<typeof statusListSchema>>;

async function findOrders(
  { client, objects }: Api,
  shop: string,
  orders: OrderAmounts[],
): Promise<CrmOrder[]> {
  const orderIds = new Set(orders.map(({ id }) => id));
  const orderIdsByKey = new Map(
    orders.flatMap(({ id }) => {
      const key = buildRecordKey(shop, 'order', id);
      return [[key, id] as const, [buildAdoptedKey(key), id] as const];
    }),
  );
  const copiesByObjectId = new Map<string, CrmOrder>();
  function addCopy(object: CrmObject): void {
    const { properties } = object;
    const orderId = canAdopt(object, shop)
      ? getExternalOrderId(object)
      : orderIdsByKey.get(properties[KEY_PROPERTY_NAME] ?? '');
    if (orderId === undefined || !orderIds.has(orderId)) return;
    copiesByObjectId.set(object.id, {
      orderId,
      revenue: toDecimalString(properties.hs_total_price),
      currency: properties.hs_currency_code?.toUpperCase() || null,
    });
  }
  for (const object of await searchOrders(client, [...orderIds], ORDER_PROPERTIES)) addCopy(object);

  // The search index is eventually consistent, and a user can edit `hs_external_order_id`.
  const foundIds = new Set(copiesByObjectId.values().map(({ orderId }) => orderId));
  const missingKeys = [...orderIdsByKey].flatMap(([key, id]) => (foundIds.has(id) ? [] : key));
  for (const object of await objects.readObjects('orders', missingKeys, ORDER_PROPERTIES, KEY_PROPERTY_NAME))
    addCopy(object);
  return [...copiesByObjectId.values()];
}

async function fetchStatuses(client: Client, addresses: string[]): Promise<StatusesByAddress> {
  const statuses: StatusesByAddress = new Map();
  await runConcurrently(addresses, async (address) => {
    const response = await client.sendRequest(
      { path: `${buildStatusPath(address)}?channel=EMAIL`, scope: CONSENT_SCOPE },
      z.object({ results: statusListSchema }),
    );
    // HTTP 400 and 404 mean that `address` is invalid or unknown, so it has no subscription.
    if (!response.error) statuses.set(address, response.body.results);
    else if (![400, 404].includes(response.status))
      client.abortDelivery({ ...toRejectedResult(response.error), type: 'unavailable' });
  });
  return statuses;
}

export function createReader(
  createApi: (request: MakeRequest) => Api,
  subscriptionType: string | null,
): CrmReader {
  /** Only Marketing Hub Enterprise accounts have the batch scope. */
  let canBatch = true;

  async function tryFetchBatchStatuses(client: Client, inputs: string[]): Promise<StatusesByAddress | null> {
    if (!canBatch || inputs.length === 1) return null;
    const response = await client.sendRequest(
      {
        path: `/communication-preferences/${API_VERSION}/statuses/batch/read?channel=EMAIL`,
        body: { inputs },
        scope: 'communication_preferences.statuses.batch.read',
        isOptional: true,
      },
      batchStatusesSchema,
    );
    if (response.error && isUnsupportedStatus(response.status)) canBatch = false;
    if (response.error || response.body.numErrors) return null;
    return new Map(
      response.body.results.map((result) => [result.subscriberIdString.toLowerCase(), result.statuses]),
    );
  }

  async function findSubscriptions(
    { client, objects }: Api,
    customers: CustomerConsent[],
  ): Promise<CrmSubscription[]> {
    const unsubscribed = listUnsubscribedEmails(customers);
    if (unsubscribed.length === 0) return [];
    const { withdrawalTypeIds } = await fetchSubscriptionTypeIds(client, subscriptionType);
    if (withdrawalTypeIds.length === 0) return [];
    const subscriptions: (CrmSubscription & { email: string })[] = [];
    for (const chunk of splitIntoChunks(unsubscribed, MAX_BATCH_INPUTS)) {
      const addresses = [...new Set(chunk.map(({ email }) => email))];
      const statuses =
        (await tryFetchBatchStatuses(client, addresses)) ?? (await fetchStatuses(client, addresses));
      for (const { customer, email } of chunk) {
        const times = (statuses.get(email) ?? [])
          .filter(
            ({ status, subscriptionId }) =>
              status === 'SUBSCRIBED' && withdrawalTypeIds.includes(subscriptionId),
          )
          .map(({ timestamp }) => Date.parse(timestamp));
        if (times.length > 0)
          subscriptions.push({ customer, email, channel: 'email', subscribedAt: Math.min(...times) || null });
      }
    }
    // A status outlives an address change, but HubSpot sends marketing only to a contact's primary address.
    const contacts = await findContacts(objects, subscriptions);
    return subscriptions.filter(
      (subscription) => contacts.get(subscription)?.properties.email?.toLowerCase() === subscription.email,
    );
  }

  return {
    findOrders: (shop, orders, request) => findOrders(createApi(request), shop, orders),
    findSubscriptions: (customers, request) => findSubscriptions(createApi(request), customers),
  };
}
