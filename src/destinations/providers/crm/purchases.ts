import { z } from 'zod';
import type { OutgoingEvent } from '../../../delivery/transport.ts';
import type { OrderData } from '../../../shopify/records.ts';
import type { DestinationStateStore } from '../../state-store.ts';
import type { ContactState } from './contact-state.ts';
import type { Purchase } from './parse-event.ts';

const purchaseStateSchema = z.object({
  version: z.number(),
  /** The key of the buyer's contact state, or null for an order without a buyer. */
  person: z.string().nullable(),
  remoteId: z.string().nullable(),
  parts: z.array(z.string()),
  /** The digests of the written line items: one key for each, and one of all their values. */
  lines: z.object({ keys: z.array(z.string()), digest: z.string() }).optional(),
  isRecovered: z.boolean().optional(),
});

type PurchaseState = z.infer<typeof purchaseStateSchema>;

/** An order or a checkout with the state of its previous write. */
export type TrackedPurchase = Purchase & {
  /** True if a newer version was already written, which this one must not overwrite. */
  isOutdated: boolean;
  /** True if it was last written for a different contact, for example before a guest corrected the email address. */
  hasContactChanged: boolean;
  remoteId: string | null;
  /** The provider's identifiers of what was written with it, such as events or associations. */
  parts: string[];
  lines: PurchaseState['lines'];
  /** True if this event or a previously written one shows that the checkout was recovered. */
  isRecovered: boolean;
  markWritten(written: Partial<Pick<PurchaseState, 'remoteId' | 'parts' | 'lines'>>): void;
};

export interface PurchaseEntry {
  event: OutgoingEvent;
  purchase: TrackedPurchase;
}

/**
 * Returns `not_required` instead of `unfulfilled` if nothing needs shipping. Events from older versions have no
 * `requiresFulfillment`.
 */
export const getFulfillmentStatus = ({
  fulfillmentStatus,
  requiresFulfillment,
}: Partial<OrderData>): string | undefined =>
  fulfillmentStatus === 'unfulfilled' && requiresFulfillment === false ? 'not_required' : fulfillmentStatus;

/** Returns true for a completed checkout, and for one whose `data.order` shows that its buyer ordered elsewhere. */
export const isRecoveredCheckout = ({ kind, data }: Purchase): boolean =>
  kind === 'checkout' && (Boolean(data.completedAt) || 'order' in data);

export interface PurchaseStateStore {
  trackPurchase(purchase: Purchase, version: number, buyer: ContactState | null): TrackedPurchase;
  /** Returns true if the purchase with `key` was written before. */
  hasPurchase(key: string): boolean;
  save(): Promise<void>;
}

export async function loadPurchaseStates(
  memory: DestinationStateStore,
  keys: string[],
): Promise<PurchaseStateStore> {
  const stored =
    keys.length > 0 ? await memory.read(purchaseStateSchema, keys) : new Map<string, PurchaseState>();
  const changes = new Map<string, PurchaseState>();
  return {
    trackPurchase(purchase, version, buyer) {
      const previous = stored.get(purchase.key);
      const wasRecovered = previous?.isRecovered ?? false;
      const isRecovered = wasRecovered || isRecoveredCheckout(purchase);
      // An order placed elsewhere does not change the checkout's `updatedAt`, so a recovery is never outdated.
      const isOutdated = previous !== undefined && version < previous.version && isRecovered === wasRecovered;
      const { remoteId = null, parts = [], lines } = previous ?? {};
      const buyerKeys: (string | null)[] = buyer ? [buyer, ...buyer.absorbed].map(({ key }) => key) : [null];
      return {
        ...purchase,
        isOutdated,
        hasContactChanged: previous !== undefined && !buyerKeys.includes(previous.person),
        remoteId,
        parts,
        lines,
        isRecovered,
        markWritten(written) {
          const initialState = isOutdated
            ? previous
            : { version, person: buyer?.key ?? null, remoteId, parts, lines, isRecovered };
          changes.set(purchase.key, { ...(changes.get(purchase.key) ?? initialState), ...written });
        },
      };
    },
    hasPurchase: (key) => stored.has(key),
    async save() {
      if (changes.size > 0) await memory.write(changes);
    },
  };
}
