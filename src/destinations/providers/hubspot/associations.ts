import { z } from 'zod';
import { splitIntoChunks } from '../../../platform/split-by-size.ts';
import { sendWithBisection } from '../crm/bisect.ts';
import { isUnsupportedStatus } from '../crm/responses.ts';
import { API_VERSION, type ApiRequest, type Client, runConcurrently, toRejectedResult } from './client.ts';
import { MAX_BATCH_INPUTS, type ObjectType } from './objects.ts';

const MAX_ASSOCIATIONS_PER_REQUEST = 2000;
const MAX_READ_INPUTS = 1000;
/** Bounds pagination (500 results per page), because `apiOrigin` may be an untrusted server. */
const MAX_PAGES = 100;

type AssociationTypes = [from: 'orders' | 'carts', to: 'contacts'];

export interface Association {
  from: string;
  to: string;
}

const objectReferenceSchema = z.object({ id: z.coerce.string() });

const createResponseSchema = z.object({
  results: z.array(z.object({ from: objectReferenceSchema, to: objectReferenceSchema })).catch([]),
  errors: z.array(z.unknown()).default([]),
});

const listResponseSchema = z.object({
  results: z.array(
    z.object({
      from: objectReferenceSchema,
      to: z.array(z.object({ toObjectId: z.coerce.string().max(100) })).max(1000),
      paging: z.object({ next: z.object({ after: z.string() }).nullish() }).nullish(),
    }),
  ),
});

const buildAssociationRequest = (
  [from, to]: [ObjectType, ObjectType],
  action: string,
  inputs: object[],
): ApiRequest => ({
  path: `/crm/associations/${API_VERSION}/${from}/${to}/batch/${action}`,
  body: { inputs },
  scope: `crm.objects.${from}.write and crm.objects.${to}.write`,
});

/** Creates the associations in `pairs` idempotently. Returns the pairs that failed. */
export async function createAssociations<Item extends Association>(
  client: Client,
  types: AssociationTypes,
  pairs: Item[],
): Promise<Item[]> {
  const failed: Item[] = [];
  await runConcurrently(splitIntoChunks(pairs, MAX_ASSOCIATIONS_PER_REQUEST), async (chunk) => {
    const rejectedItems = await sendWithBisection(chunk, async (subset) => {
      const inputs = subset.map(({ from, to }) => ({ from: { id: from }, to: { id: to } }));
      const response = await client.sendRequest(
        buildAssociationRequest(types, 'associate/default', inputs),
        createResponseSchema,
      );
      if (response.error) return { rejectedResult: toRejectedResult(response.error) };
      const { results, errors } = response.body;
      const createdPairs = new Set(results.map(({ from, to }) => `${from.id} ${to.id}`));
      if (errors.length > 0)
        failed.push(...subset.filter(({ from, to }) => !createdPairs.has(`${from} ${to}`)));
      return null;
    });
    failed.push(...rejectedItems.keys());
  });
  return failed;
}

/**
 * Deletes the associations in `pairs`. Rejections are ignored: HubSpot rejects a pair whose object was already
 * deleted.
 */
export async function deleteAssociations(
  client: Client,
  types: AssociationTypes,
  pairs: Association[],
): Promise<void> {
  await runConcurrently(splitIntoChunks(pairs, MAX_BATCH_INPUTS), async (chunk) => {
    await sendWithBisection(chunk, async (subset) => {
      const inputs = subset.map(({ from, to }) => ({ from: { id: from }, to: [{ id: to }] }));
      const response = await client.sendRequest(
        { ...buildAssociationRequest(types, 'archive', inputs), isOptional: true },
        z.object({}),
      );
      return response.error?.message ? { rejectedResult: toRejectedResult(response.error) } : null;
    });
  });
}

/** Returns the ids of the `type` objects associated with `contactId`, or null if they cannot be listed. */
export async function listPurchaseIds(
  client: Client,
  contactId: string,
  type: AssociationTypes[0],
): Promise<string[] | null> {
  const ids: string[] = [];
  let after: string | undefined;
  for (let pageCount = 0; pageCount < MAX_PAGES; pageCount++) {
    const request = {
      ...buildAssociationRequest(['contacts', type], 'read', [{ id: contactId, after }]),
      isOptional: true,
    };
    const response = await client.sendRequest(request, listResponseSchema);
    if (response.error) return null;
    const [page] = response.body.results;
    ids.push(...(page?.to.map(({ toObjectId }) => toObjectId) ?? []));
    after = page?.paging?.next?.after;
    if (!after) return ids;
  }
  return null;
}

/** Returns the ids of the line items associated with each of `purchaseIds`, or null where they cannot be listed. */
export async function listLineItemIds(
  client: Client,
  type: AssociationTypes[0],
  purchaseIds: string[],
): Promise<Map<string, string[] | null>> {
  const idsByPurchase = new Map<string, string[] | null>();
  await runConcurrently(splitIntoChunks(purchaseIds, MAX_READ_INPUTS), async (chunk) => {
    let inputs: object[] = chunk.map((id) => ({ id }));
    for (let pageCount = 0; inputs.length > 0 && pageCount < MAX_PAGES; pageCount++) {
      const request = buildAssociationRequest([type, 'line_items'], 'read', inputs);
      const response = await client.sendRequest({ ...request, isOptional: true }, listResponseSchema);
      if (response.error) {
        if (!isUnsupportedStatus(response.status))
          client.abortDelivery({ ...toRejectedResult(response.error), type: 'unavailable' });
        for (const id of chunk) idsByPurchase.set(id, null);
        return;
      }
      const { results } = response.body;
      for (const { from, to } of results)
        idsByPurchase.set(from.id, [
          ...(idsByPurchase.get(from.id) ?? []),
          ...to.map(({ toObjectId }) => toObjectId),
        ]);
      inputs = results.flatMap(({ from, paging }) =>
        paging?.next ? { id: from.id, after: paging.next.after } : [],
      );
    }
  });
  return idsByPurchase;
}
