import type { Batch } from '../../../delivery/transport.ts';
import type { EventResult } from '../../../delivery/delivery-result.ts';
import type { Contact } from '../crm/contact.ts';
import { canWriteAmounts, formatOmittedAmountsNote } from '../crm/currency.ts';
import type { RevenueSettings } from '../crm/revenue.ts';
import { type Account, buildRecordUrl, type CachedAccount, listCurrencies } from './account.ts';
import { type Api, type ContactResult, writeContacts } from './contacts.ts';
import { OBJECT_TYPE_BY_OWNER } from './properties.ts';
import { type BuyerPurchaseEntry, isAdopted, type PurchaseWrite, writePurchases } from './purchases.ts';
import { releaseEmails } from './release-emails.ts';
import type { ConsentResult, SubscriptionWriter } from './subscriptions.ts';

export interface BatchApi extends Api {
  account: CachedAccount;
  settings: RevenueSettings;
}

function formatNote(actions: (string | null | undefined)[], omittedFields: string[]): string {
  const text = actions.filter(Boolean).join(', and ');
  const omission =
    omittedFields.length > 0
      ? `. Omitted properties that HubSpot rejected: ${[...new Set(omittedFields)].join(', ')}`
      : '';
  return text.charAt(0).toUpperCase() + text.slice(1) + omission;
}

function buildCustomerResult(account: Account, result: ContactResult, consent?: ConsentResult): EventResult {
  if (result.failure && result.failure.type !== 'skipped') return result.failure;
  if (typeof consent === 'object') return consent;
  if (result.failure)
    return consent
      ? { type: 'delivered', note: formatNote(['wrote no contact', consent], []) }
      : result.failure;
  const { id, action, omittedFields = [] } = result;
  const note = formatNote(
    [action ? `${action} the contact` : 'the contact needed no change', consent],
    omittedFields,
  );
  return { type: 'delivered', note, link: buildRecordUrl(account, 'contacts', id) };
}

function buildPurchaseResult(account: Account, write: PurchaseWrite, buyer?: ContactResult): EventResult {
  const { id = '', failure, purchase, lines } = write;
  if (failure) return failure;
  const contact = buyer?.failure ? undefined : buyer;
  const objectLabel = purchase.kind === 'order' ? 'order' : 'cart';
  const note = formatNote(
    [
      (isAdopted(write) ? 'updated the existing order of another integration' : `wrote the ${objectLabel}`) +
        (lines ? ` with ${lines.length} line item${lines.length === 1 ? '' : 's'}` : ''),
      write.duplicateId && 'archived its duplicate',
      contact?.action && `${contact.action} the contact`,
    ],
    [write, ...(lines ?? []), contact].flatMap((written) => written?.omittedFields ?? []),
  );
  const currencyNote = canWriteAmounts(purchase, listCurrencies(account))
    ? ''
    : `. ${formatOmittedAmountsNote(purchase)}`;
  return {
    type: 'delivered',
    note: note + currencyNote,
    link: buildRecordUrl(account, OBJECT_TYPE_BY_OWNER[purchase.kind], id),
  };
}

/** Writes the purchases of `entries` and reports their results. `contactResults` has the results of their contacts. */
export async function writePurchaseEntries(
  api: BatchApi,
  entries: BuyerPurchaseEntry[],
  reportResult: Batch['setEventResult'],
  contactResults = new Map<Contact, ContactResult>(),
): Promise<void> {
  const { account, settings } = api;
  for (const { event, purchase } of entries)
    if (purchase.isOutdated)
      reportResult(event, {
        type: 'skipped',
        reason: 'a newer version of the purchase was already written to HubSpot',
      });
  const writes = await writePurchases(
    api,
    entries.filter(({ purchase }) => !purchase.isOutdated),
    {
      settings,
      currencies: listCurrencies(account),
      pipeline: account.pipeline ?? null,
    },
  );
  for (const write of writes)
    reportResult(
      write.event,
      buildPurchaseResult(account, write, write.contact ? contactResults.get(write.contact) : undefined),
    );
}

/**
 * Writes contacts and their consent. Withdrawals are sent first, because any write can trigger a workflow, and a
 * contact whose withdrawal is rejected is not written.
 */
async function writeContactsWithConsent(
  api: Api & { subscriptions: SubscriptionWriter },
  contacts: Contact[],
) {
  const failures = await releaseEmails(api.objects, contacts);
  const withdrawals = await api.subscriptions.sendWithdrawals(api, contacts);
  for (const [contact, result] of withdrawals) if (typeof result === 'object') failures.set(contact, result);
  const validContacts = contacts.filter((contact) => !failures.has(contact));
  const results = await writeContacts(api, validContacts);
  const subscriptions = await api.subscriptions.sendSubscriptions(api, validContacts);
  for (const [contact, failure] of failures) results.set(contact, { failure });
  return { results, consents: new Map([...withdrawals, ...subscriptions]) };
}

/** Writes contacts first, because purchases are associated with them. */
export async function writeBatch(
  api: BatchApi & { subscriptions: SubscriptionWriter },
  contacts: Contact[],
  reportResult: Batch['setEventResult'],
): Promise<void> {
  const { results, consents } = await writeContactsWithConsent(api, contacts);
  const entries: BuyerPurchaseEntry[] = [];
  for (const [contact, result] of results) {
    for (const { event, purchase } of contact.entries) {
      if (!purchase) reportResult(event, buildCustomerResult(api.account, result, consents.get(contact)));
      else if (!result.failure) entries.push({ event, purchase, contact });
      // An order is revenue even if HubSpot can hold no contact for its buyer.
      else if (result.failure.type === 'skipped' && purchase.kind === 'order' && !contact.isOnlyWithdrawal)
        entries.push({ event, purchase, contact: null });
      else reportResult(event, result.failure);
    }
  }
  await writePurchaseEntries(api, entries, reportResult, results);
}
