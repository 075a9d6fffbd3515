// Finds the orders that another integration wrote, so that Tidemark updates them instead of adding duplicates.
import { z } from 'zod';
import { splitIntoChunks } from '../../../platform/split-by-size.ts';
import type { PurchaseEntry } from '../crm/purchases.ts';
import { type Client, runConcurrently, toRejectedResult } from './client.ts';
import { buildObjectRequest, type CrmObject, objectSchema } from './objects.ts';
import { isUnsupportedStatus } from '../crm/responses.ts';
import { AMOUNT_PROPERTY_NAMES, KEY_PROPERTY_NAME, type Properties } from './properties.ts';

/** HubSpot allows 100 values in an IN filter, 5 filter groups in a search, and 200 results in a page. */
const MAX_FILTER_VALUES = 100;
const PAGE_SIZE = 200;
/** Bounds pagination, because `apiOrigin` may be an untrusted server. */
const MAX_PAGES = 10;
const GLOBAL_ID_PREFIX = 'gid://shopify/Order/';

/** The properties that Shopify determines. Any other property of an adopted order is written only while empty. */
const MIRRORED_PROPERTY_NAMES = new Set([
  ...AMOUNT_PROPERTY_NAMES,
  'hs_currency_code',
  'hs_external_order_status',
  'hs_payment_status',
  'hs_fulfillment_status',
]);

const pageSchema = z.object({
  results: z.array(objectSchema),
  paging: z.object({ next: z.object({ after: z.string() }).nullish() }).nullish(),
});

export interface Adoption {
  order: CrmObject;
  /** The id of a duplicate of `order` that Tidemark created. */
  duplicateId: string | undefined;
}

/** The suffix marks the order as adopted in HubSpot itself, so the distinction does not depend on stored state. */
export const buildAdoptedKey = (key: string): string => `${key}/adopted`;

/** Searches for up to `PAGE_SIZE` ids, each in both formats. */
async function searchOrderChunk(
  client: Client,
  orderIds: string[],
  properties: string[],
): Promise<CrmObject[]> {
  const externalIds = [...orderIds, ...orderIds.map((id) => GLOBAL_ID_PREFIX + id)];
  const filterGroups = splitIntoChunks(externalIds, MAX_FILTER_VALUES).map((values) => ({
    // HubSpot requires lowercase values in an IN filter on a string property.
    filters: [
      {
        propertyName: 'hs_external_order_id',
        operator: 'IN',
        values: values.map((value) => value.toLowerCase()),
      },
    ],
  }));
  const orders: CrmObject[] = [];
  let after: string | undefined;
  for (let pageCount = 0; pageCount < MAX_PAGES; pageCount++) {
    const request = buildObjectRequest('orders', 'search', {
      filterGroups,
      properties,
      limit: PAGE_SIZE,
      after,
    });
    const response = await client.sendRequest({ ...request, isOptional: true, isSearch: true }, pageSchema);
    if (response.error && isUnsupportedStatus(response.status)) break;
    if (response.error) client.abortDelivery({ ...toRejectedResult(response.error), type: 'unavailable' });
    orders.push(...response.body.results);
    after = response.body.paging?.next?.after;
    if (!after) break;
  }
  return orders;
}

/** Returns the orders whose `hs_external_order_id` is one of `orderIds`. */
export async function searchOrders(
  client: Client,
  orderIds: string[],
  properties: string[],
): Promise<CrmObject[]> {
  const orders: CrmObject[] = [];
  await runConcurrently(splitIntoChunks(orderIds, PAGE_SIZE), async (chunk) => {
    orders.push(...(await searchOrderChunk(client, chunk, properties)));
  });
  return orders;
}

export const getExternalOrderId = ({ properties }: CrmObject): string | undefined =>
  properties.hs_external_order_id?.replace(GLOBAL_ID_PREFIX, '');

export function canAdopt({ properties }: CrmObject, shop: string | null): boolean {
  const storeDomain = /[a-z0-9-]+\.myshopify\.com/.exec(properties.hs_source_store?.toLowerCase() ?? '')?.[0];
  return !properties[KEY_PROPERTY_NAME] && (storeDomain ?? shop) === shop;
}

/** Returns the existing order to adopt for each of `writes` that has one, matched by `hs_external_order_id`. */
export async function findAdoptions<Item extends PurchaseEntry & { properties: Properties }>(
  client: Client,
  writes: Item[],
): Promise<Map<Item, Adoption>> {
  const adoptions = new Map<Item, Adoption>();
  // One page at a time, because the results contain all written properties.
  for (const chunk of splitIntoChunks(writes, PAGE_SIZE)) {
    const names = new Set([
      'hs_merged_object_ids',
      'hs_pipeline',
      'hs_pipeline_stage',
      ...chunk.flatMap(({ properties }) => Object.keys(properties)),
    ]);
    const ordersById = Map.groupBy(
      await searchOrders(
        client,
        chunk.map(({ purchase }) => purchase.data.id),
        [...names],
      ),
      getExternalOrderId,
    );
    const adoptedOrders = new Set<CrmObject>();
    for (const write of chunk) {
      const { key, data } = write.purchase;
      const candidates = ordersById.get(data.id) ?? [];
      const findByKey = (value: string): CrmObject | undefined =>
        candidates.find(({ properties }) => properties[KEY_PROPERTY_NAME] === value);
      const order =
        findByKey(buildAdoptedKey(key)) ??
        candidates.find(
          (candidate) => !adoptedOrders.has(candidate) && canAdopt(candidate, write.event.shop),
        );
      if (!order) continue;
      adoptedOrders.add(order);
      // A merged record has Tidemark's key, but also contains an order that Tidemark did not create.
      const duplicate = findByKey(key);
      adoptions.set(write, {
        order,
        duplicateId: duplicate?.properties.hs_merged_object_ids ? undefined : duplicate?.id,
      });
    }
  }
  return adoptions;
}

/** Returns the subset of `desired` to write to the adopted `order`. It never clears a property. */
export function selectAdoptedProperties(
  { properties: existing }: CrmObject,
  desired: Properties,
  { key, isRevenue }: { key: string; isRevenue: boolean },
): Properties {
  const { hs_pipeline: pipeline, hs_pipeline_stage: stage, ...values } = desired;
  const changes = Object.entries(values).filter(([name, value]) => {
    const existingValue = existing[name];
    if (value === '' || !existingValue) return value !== '';
    return MIRRORED_PROPERTY_NAMES.has(name) && existingValue.toLowerCase() !== value.toLowerCase();
  });
  // The existing stage is retained, unless it would show a cancelled order as a sale.
  const canSetStage =
    (existing.hs_pipeline ?? pipeline) === pipeline && (!existing.hs_pipeline_stage || !isRevenue);
  return {
    ...Object.fromEntries(changes),
    ...(pipeline && stage && canSetStage && { hs_pipeline: pipeline, hs_pipeline_stage: stage }),
    [KEY_PROPERTY_NAME]: buildAdoptedKey(key),
  };
}
