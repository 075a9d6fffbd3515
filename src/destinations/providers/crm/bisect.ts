import type { EventResult } from '../../../delivery/delivery-result.ts';
import { splitIntoChunks } from '../../../platform/split-by-size.ts';

export type RejectedResult = Extract<EventResult, { type: 'rejected' }>;

/** After this many single-item rejections with no success, the error is assumed to affect every item. */
const MAX_REJECTIONS_WITHOUT_SUCCESS = 20;

/**
 * Sends `items` to an endpoint where one invalid item fails the entire request, retries without the invalid items,
 * and returns them with their results. `send` returns null on success. Otherwise it returns `rejectedResult`, plus
 * `invalidItems` if the CRM identified them; if it did not, the chunk is bisected.
 */
export async function sendWithBisection<Item>(
  items: Item[],
  send: (
    chunk: Item[],
  ) => Promise<{ rejectedResult: RejectedResult; invalidItems?: Map<Item, RejectedResult> } | null>,
): Promise<Map<Item, RejectedResult>> {
  const rejectedItems = new Map<Item, RejectedResult>();
  const pendingChunks = items.length > 0 ? [items] : [];
  let rejectionCount = 0;
  let hasAcceptedAny = false;
  for (let chunk = pendingChunks.pop(); chunk; chunk = pendingChunks.pop()) {
    const failure = await send(chunk);
    if (!failure) {
      hasAcceptedAny = true;
      continue;
    }
    const { rejectedResult, invalidItems } = failure;
    const remainingItems = chunk.filter((item) => !invalidItems?.has(item));
    if (remainingItems.length < chunk.length) {
      for (const [item, itemResult] of invalidItems ?? []) rejectedItems.set(item, itemResult);
      if (remainingItems.length > 0) pendingChunks.push(remainingItems);
    } else if (chunk.length === 1 || (!hasAcceptedAny && rejectionCount >= MAX_REJECTIONS_WITHOUT_SUCCESS)) {
      for (const item of chunk) rejectedItems.set(item, rejectedResult);
      rejectionCount++;
    } else {
      pendingChunks.push(...splitIntoChunks(chunk, Math.ceil(chunk.length / 2)).reverse());
    }
  }
  return rejectedItems;
}
