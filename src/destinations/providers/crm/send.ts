// The send logic shared by all CRM providers: groups events by contact and persists the contact state.
import type { Batch, MakeRequest, OutgoingEvent } from '../../../delivery/transport.ts';
import type { EventResult, DeliveryResult } from '../../../delivery/delivery-result.ts';
import type { ProviderContext } from '../provider.ts';
import { type Contact, type ContactKeys, buildContact } from './contact.ts';
import { buildAddressesKey, deleteErasedBuyer, ERASURE_EVENT_TYPE, parseErasure } from './erasure.ts';
import { loadPurchaseStates, type PurchaseEntry } from './purchases.ts';
import { type Identifier, resolveContacts } from './resolve-contacts.ts';
import type { CrmSettings } from './settings.ts';
import { skipTestOrders } from './skip-test-orders.ts';
import { extractWithdrawals } from './withdrawal.ts';

/**
 * The vendor-specific operations. The provider's `concurrency` must be 1, because two batches may update the same
 * contact.
 */
export interface CrmAdapter {
  /** The identifiers that can create a contact. A buyer with none of them is skipped. */
  identifiesBy: Identifier[];
  /**
   * Writes `contacts` with their purchases and consent, and reports a result for each entry's event. State marked
   * on contacts and purchases is persisted even if this method throws.
   */
  write(contacts: Contact[], batch: Pick<Batch, 'request' | 'setEventResult'>): Promise<void>;
  /** Writes orders that resolve to no contact, such as point-of-sale orders. If undefined, they are skipped. */
  writeOrdersWithoutBuyer?(
    entries: PurchaseEntry[],
    batch: Pick<Batch, 'request' | 'setEventResult'>,
  ): Promise<void>;
  /** Permanently deletes a buyer's contact and its unmerged duplicates. */
  erase(contacts: ContactKeys[], request: MakeRequest): Promise<EventResult>;
}

const EMAIL_CONFLICT_NOTE =
  "(The buyer's email address was not written: it is on another contact, which Tidemark may not merge.)";

/**
 * Wraps `reportResult` to add a note on an email conflict, and so that a `mergeFailure` fails only the
 * `customer.merged` event and adds a note to the buyer's other events.
 */
function wrapWithContactNotes(
  contacts: Contact[],
  reportResult: Batch['setEventResult'],
): Batch['setEventResult'] {
  const contactsByEvent = new Map(
    contacts.flatMap((contact) => contact.entries.map(({ event }) => [event, contact])),
  );
  return (event, result) => {
    const { mergeFailure: failure, hasEmailConflict } = contactsByEvent.get(event) ?? {};
    if (result.type !== 'delivered') reportResult(event, result);
    else if (failure && event.type === 'customer.merged') reportResult(event, failure);
    else if (failure) {
      const note = `${result.note ?? ''} (The buyer has a second contact. ${failure.reason}.)`;
      reportResult(event, { ...result, note, responseBody: failure.responseBody });
    } else if (hasEmailConflict)
      reportResult(event, { ...result, note: `${result.note ?? ''} ${EMAIL_CONFLICT_NOTE}` });
    else reportResult(event, result);
  };
}

/** Deletes contacts if `eraseBuyers` is set, and skips test orders. Returns the events that remain to be written. */
async function selectEventsToWrite(
  crm: CrmAdapter,
  settings: CrmSettings,
  { memory }: ProviderContext,
  batch: Batch,
): Promise<OutgoingEvent[]> {
  const events = new Set(await skipTestOrders(batch, settings, memory));
  const testOrders = batch.events.filter((event) => !events.has(event));
  for (const event of batch.events.filter(
    ({ type }) => settings.eraseBuyers && type === ERASURE_EVENT_TYPE,
  )) {
    const result = await deleteErasedBuyer(memory, event, (contacts) => crm.erase(contacts, batch.request));
    // If nothing was deleted, the CRM may still have a contact to unsubscribe.
    if (result.type === 'skipped') continue;
    batch.setEventResult(event, result);
    events.delete(event);
  }
  return [...events, ...(await extractWithdrawals(memory, testOrders))];
}

/** Creates the `send` function of a CRM provider. */
export function createCrmSender(
  crm: CrmAdapter,
  settings: CrmSettings,
  context: ProviderContext,
): (batch: Batch) => Promise<DeliveryResult> {
  async function sendBatch(batch: Batch): Promise<DeliveryResult> {
    const { request, setEventResult: reportResult } = batch;
    const { store, eventsByState, ordersWithoutBuyer, identifications } = await resolveContacts(
      context.memory,
      {
        identifiesBy: crm.identifiesBy,
        fields: settings.fields,
        writesOrdersWithoutBuyer: crm.writeOrdersWithoutBuyer !== undefined,
      },
      await selectEventsToWrite(crm, settings, context, batch),
      reportResult,
    );
    await context.recordIdentifications(identifications);
    const purchases = await loadPurchaseStates(
      context.memory,
      [
        ...[...eventsByState.values()].flat().map(({ buyerEvent }) => buyerEvent),
        ...ordersWithoutBuyer,
      ].flatMap((buyerEvent) => buyerEvent?.purchase?.key ?? []),
    );
    const contacts = [...eventsByState].map(([contactState, stateEvents]) =>
      buildContact(
        context,
        contactState,
        stateEvents.flatMap(({ buyerEvent }) => buyerEvent ?? []),
        stateEvents.map(({ event, buyerEvent }) => ({
          event,
          purchase: buyerEvent?.purchase
            ? purchases.trackPurchase(buyerEvent.purchase, buyerEvent.version, contactState)
            : null,
        })),
      ),
    );

    // Also saved before the write, so that each contact keeps its `key` after a crash.
    await store.save();
    try {
      if (contacts.length > 0)
        await crm.write(contacts, { request, setEventResult: wrapWithContactNotes(contacts, reportResult) });
      const orderEntries = ordersWithoutBuyer.flatMap(({ event, purchase, version }) =>
        purchase ? { event, purchase: purchases.trackPurchase(purchase, version, null) } : [],
      );
      if (orderEntries.length > 0) await crm.writeOrdersWithoutBuyer?.(orderEntries, batch);
    } finally {
      await store.save();
      await purchases.save();
    }
    return { type: 'retryable', reason: 'the CRM returned no result for this event' };
  }

  return async (batch) => {
    const addressDeletions = new Map<string, null>();
    const setEventResult: Batch['setEventResult'] = (event, result) => {
      if (event.type === ERASURE_EVENT_TYPE && (result.type === 'delivered' || result.type === 'skipped'))
        addressDeletions.set(buildAddressesKey(parseErasure(event).shop, event.id), null);
      batch.setEventResult(event, result);
    };
    try {
      return await sendBatch({ ...batch, setEventResult });
    } finally {
      if (addressDeletions.size > 0) await context.memory.write(addressDeletions);
    }
  };
}
