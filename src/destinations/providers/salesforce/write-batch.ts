// A batch uses three requests: one queries existing records, one writes contacts, and one writes opportunities.
import type { Batch } from '../../../delivery/transport.ts';
import { type Contact, NO_CONTACT_TO_UNSUBSCRIBE_REASON } from '../crm/contact.ts';
import type { PurchaseEntry } from '../crm/purchases.ts';
import type { ProviderContext } from '../provider.ts';
import type { Api } from './api.ts';
import { findRecords } from './find-records.ts';
import type { Org } from './org.ts';
import { writeContacts } from './write-contacts.ts';
import { buildDeliveredResult, type OpportunityEntry, writeOpportunities } from './write-opportunities.ts';

export async function writeBatch(
  api: Api,
  org: Org,
  context: ProviderContext,
  contacts: Contact[],
  reportResult: Batch['setEventResult'],
): Promise<void> {
  const purchases = contacts.flatMap(({ entries }) => entries.flatMap(({ purchase }) => purchase ?? []));
  const { matches, opportunities } = await findRecords(api, org, contacts, purchases);
  const written = await writeContacts(api, org, context, matches);
  const { instanceUrl } = await api.session();

  const opportunityEntries: OpportunityEntry[] = [];
  for (const [{ entries, isOnlyWithdrawal }, contact] of written) {
    const { id, notes, failure } = contact;
    for (const { event, purchase } of entries) {
      if (id === undefined)
        reportResult(
          event,
          failure ?? {
            type: 'skipped',
            reason: isOnlyWithdrawal
              ? NO_CONTACT_TO_UNSUBSCRIBE_REASON
              : 'neither merged contact exists in Salesforce',
          },
        );
      else if (!purchase)
        reportResult(event, failure ?? buildDeliveredResult(instanceUrl, 'Contact', id, notes));
      else opportunityEntries.push({ event, purchase, contact: { ...contact, id } });
    }
  }
  await writeOpportunities(
    api,
    { org, context, existingRows: opportunities },
    opportunityEntries,
    reportResult,
  );
}

export async function writeOrdersWithoutBuyer(
  api: Api,
  org: Org,
  context: ProviderContext,
  entries: PurchaseEntry[],
  reportResult: Batch['setEventResult'],
): Promise<void> {
  const { opportunities } = await findRecords(
    api,
    org,
    [],
    entries.map(({ purchase }) => purchase),
  );
  await writeOpportunities(
    api,
    { org, context, existingRows: opportunities },
    entries.map((entry) => ({ ...entry, contact: null })),
    reportResult,
  );
}
