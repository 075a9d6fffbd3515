// HubSpot's upsert by email cannot change the address or preserve newer values, so create and update are separate
// requests.
import { z } from 'zod';
import type { EventResult } from '../../../delivery/delivery-result.ts';
import { type Contact, NO_CONTACT_TO_UNSUBSCRIBE_REASON } from '../crm/contact.ts';
import { type Client, toRejectedResult } from './client.ts';
import { computePropertyChanges, listComparedProperties } from './contact-changes.ts';
import { type ContactLookup, findContacts } from './find-contacts.ts';
import { type CrmObject, buildObjectRequest, type ObjectClient, type Write } from './objects.ts';
import { AS_OF_PROPERTY_NAME, buildContactProperties, KEY_PROPERTY_NAME } from './properties.ts';

export interface Api {
  client: Client;
  objects: ObjectClient;
}

export type ContactResult =
  | { id: string; action: 'created' | 'updated' | null; omittedFields?: string[]; failure?: undefined }
  | { failure: EventResult };

type Results = Map<Contact, ContactResult>;

interface DesiredContact extends ContactLookup {
  contact: Contact;
}

const createSkippedResult = (reason: string): ContactResult => ({ failure: { type: 'skipped', reason } });

function toContactResult(
  { id, rejectedResult, omittedFields, hasInvalidEmail }: Write,
  action: 'created' | 'updated',
): ContactResult {
  if (id !== undefined) return { id, action, omittedFields };
  if (hasInvalidEmail) return createSkippedResult("HubSpot rejected the buyer's email address");
  return {
    failure: rejectedResult ?? {
      type: 'retryable',
      reason: 'HubSpot returned no result for the contact write',
    },
  };
}

/** Records `result`. `existing` is the contact as it was read before an update. */
function recordResult(results: Results, contact: Contact, result: ContactResult, existing?: CrmObject): void {
  results.set(contact, result);
  if (result.failure) return;
  const keys = [contact, ...contact.duplicates].map(({ key }) => key);
  const hasKey = !existing || keys.includes(existing.properties[KEY_PROPERTY_NAME] ?? '');
  contact.markWritten(result.id, result.action === 'created' ? 'created' : hasKey ? 'key' : 'other');
  contact.markMerged();
}

/** Merges the `duplicates` of each contact, and sets `hasEmailConflict` if any other contact has its new address. */
async function mergeDuplicates({ client, objects }: Api, desiredContacts: DesiredContact[]): Promise<void> {
  const groups = desiredContacts
    .filter(({ contact }) => contact.duplicates.length > 0 || contact.hasNewEmail)
    .map((desired) => {
      const { remoteId, key, duplicates, email } = desired.contact;
      const byEmail: ContactLookup = { email };
      return { desired, byEmail, lookups: [{ remoteId, key }, ...duplicates] };
    });
  const found = await findContacts(
    objects,
    groups.flatMap(({ lookups, byEmail }): ContactLookup[] => [...lookups, byEmail]),
  );
  for (const { desired, byEmail, lookups } of groups) {
    const [first, ...others] = new Set(lookups.flatMap((part) => found.get(part)?.id ?? []));
    const emailOwnerId = found.get(byEmail)?.id;
    desired.remoteId = first ?? emailOwnerId;
    if (first && emailOwnerId && ![first, ...others].includes(emailOwnerId))
      desired.contact.hasEmailConflict = true;
    for (const objectIdToMerge of others) {
      const request = buildObjectRequest('contacts', 'merge', {
        primaryObjectId: desired.remoteId,
        objectIdToMerge,
      });
      const response = await client.sendRequest(
        { ...request, isOptional: true },
        z.object({ id: z.string().optional() }),
      );
      if (!response.error) desired.remoteId = response.body.id ?? desired.remoteId;
      else
        desired.contact.mergeFailure = {
          ...toRejectedResult(response.error),
          reason: `HubSpot rejected the merge of two contacts (HTTP ${response.status})`,
        };
    }
    // Email addresses are unique in HubSpot, so write to the contact that already has the address.
    if (desired.contact.mergeFailure && !desired.contact.hasEmailConflict)
      desired.remoteId = emailOwnerId ?? desired.remoteId;
  }
}

function buildCreateWrite(contact: Contact): Write & { contact: Contact } {
  const { allValues, key, providedAt } = contact;
  const identityProperties = {
    ...(allValues.email && { email: allValues.email }),
    [KEY_PROPERTY_NAME]: key,
    [AS_OF_PROPERTY_NAME]: providedAt.toISOString(),
  };
  return { contact, properties: { ...buildContactProperties(allValues), ...identityProperties } };
}

async function updateContacts(
  objects: ObjectClient,
  found: Map<DesiredContact, CrmObject>,
  results: Results,
): Promise<void> {
  // Two contacts may have been merged in HubSpot, and a duplicate id fails the batch.
  const byId = Map.groupBy(found, ([, existing]) => existing.id);
  const writes = [...new Map([...found.values()].map((existing) => [existing.id, existing]))].map(
    ([target, existing]) => {
      const contacts = byId.get(target)?.map(([{ contact }]) => contact) ?? [];
      return { contacts, target, existing, properties: computePropertyChanges(existing, contacts) };
    },
  );
  const pendingWrites = new Set(writes.filter(({ properties }) => Object.keys(properties).length > 0));
  await objects.writeObjects('contacts', 'update', [...pendingWrites]);
  for (const write of writes)
    for (const contact of write.contacts)
      recordResult(
        results,
        contact,
        pendingWrites.has(write) ? toContactResult(write, 'updated') : { id: write.target, action: null },
        write.existing,
      );
}

const toDesiredContact = (contact: Contact): DesiredContact => {
  const { remoteId, key, allValues } = contact;
  return { contact, remoteId, key, email: allValues.email };
};

const canBeCreated = ({ allValues, isOnlyWithdrawal }: Contact): boolean =>
  !isOnlyWithdrawal && Boolean(allValues.email ?? allValues.phone ?? allValues.fallbackPhone);

async function findAndWriteContacts(
  objects: ObjectClient,
  desiredContacts: DesiredContact[],
  results: Results,
): Promise<void> {
  const names = desiredContacts.flatMap(({ contact }) => listComparedProperties(contact));
  const found = await findContacts(objects, desiredContacts, names);
  await updateContacts(objects, found, results);

  const missing = desiredContacts.filter((desired) => !found.has(desired)).map(({ contact }) => contact);
  for (const contact of missing)
    results.set(
      contact,
      createSkippedResult(
        contact.isOnlyWithdrawal
          ? NO_CONTACT_TO_UNSUBSCRIBE_REASON
          : 'the buyer has no valid email address or phone number',
      ),
    );
  const creations = missing.filter(canBeCreated).map(buildCreateWrite);
  await objects.writeObjects('contacts', 'create', creations);
  for (const write of creations) recordResult(results, write.contact, toContactResult(write, 'created'));
}

const needsLookup = ({ hasChanges, hasNewEmail, duplicates, entries }: Contact): boolean =>
  hasChanges || hasNewEmail || duplicates.length > 0 || entries.some(({ event }) => event.isReplay);

/** Creates or updates `contacts`. A new buyer requires one write, and an unchanged buyer requires no request. */
export async function writeContacts(api: Api, contacts: Contact[]): Promise<Results> {
  const results: Results = new Map();
  for (const contact of contacts)
    if (contact.remoteId && !needsLookup(contact))
      recordResult(results, contact, { id: contact.remoteId, action: null });
  const desiredContacts = contacts.filter((contact) => !results.has(contact)).map(toDesiredContact);
  await mergeDuplicates(api, desiredContacts);

  // HubSpot rejects a duplicate key or email address, so creating first avoids a lookup for new contacts.
  const creations = desiredContacts
    .filter((desired) => !desired.remoteId && canBeCreated(desired.contact))
    .map((desired) => buildCreateWrite(desired.contact));
  await api.objects.tryCreateObjects('contacts', creations);
  for (const write of creations)
    if (write.id) recordResult(results, write.contact, toContactResult(write, 'created'));

  await findAndWriteContacts(
    api.objects,
    desiredContacts.filter(({ contact }) => !results.has(contact)),
    results,
  );
  return results;
}

/** Looks up and rewrites `contacts` whose `remoteId` is stale after a merge or deletion in HubSpot. */
export async function resolveStaleContacts({ objects }: Api, contacts: Contact[]): Promise<Results> {
  const results: Results = new Map();
  await findAndWriteContacts(objects, contacts.map(toDesiredContact), results);
  return results;
}
