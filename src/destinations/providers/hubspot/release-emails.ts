import type { EventResult } from '../../../delivery/delivery-result.ts';
import type { Contact } from '../crm/contact.ts';
import { type ContactLookup, findContacts, parseList } from './find-contacts.ts';
import type { CrmObject, ObjectClient, Write } from './objects.ts';
import type { Properties } from './properties.ts';

const NOT_RELEASED: EventResult = {
  type: 'rejected',
  reason: "HubSpot did not remove the buyer's email address from the contact of its previous owner",
};

/** Returns the properties that remove `emails` from `owner`, where each is the primary or a secondary address. */
function buildReleaseProperties({ properties }: CrmObject, emails: (string | null)[]): Properties {
  const additionalEmails = parseList(properties.hs_additional_emails);
  const remainingEmails = additionalEmails.filter((email) => !emails.includes(email));
  return {
    ...(emails.includes(properties.email?.toLowerCase() ?? '') && { email: '' }),
    ...(remainingEmails.length < additionalEmails.length && {
      hs_additional_emails: remainingEmails.join(';'),
    }),
  };
}

/**
 * Removes the address of each of `contacts` from its `previousEmailOwner`, because addresses are unique in HubSpot.
 * Returns the failure of each contact whose address remains there.
 */
export async function releaseEmails(
  objects: ObjectClient,
  contacts: Contact[],
): Promise<Map<Contact, EventResult>> {
  const releases = contacts.flatMap((contact) => {
    const { previousEmailOwner, remoteId } = contact;
    return previousEmailOwner ? { contact, previousEmailOwner, self: { remoteId } } : [];
  });
  const found = await findContacts<ContactLookup>(
    objects,
    releases.flatMap(({ previousEmailOwner, self }) => [previousEmailOwner, self]),
  );
  const writesById = new Map<string, Write & { contacts: Contact[] }>();
  for (const { contact, previousEmailOwner, self } of releases) {
    const owner = found.get(previousEmailOwner);
    if (!owner || owner.id === found.get(self)?.id) continue;
    const newOwners = [...(writesById.get(owner.id)?.contacts ?? []), contact];
    const properties = buildReleaseProperties(
      owner,
      newOwners.map(({ email }) => email),
    );
    if (Object.keys(properties).length > 0)
      writesById.set(owner.id, { target: owner.id, properties, contacts: newOwners });
  }
  const writes = [...writesById.values()];
  await objects.writeObjects('contacts', 'update', writes);
  return new Map(
    writes
      .filter(({ rejectedResult, omittedFields }) => rejectedResult ?? omittedFields)
      .flatMap((write) => write.contacts.map((contact) => [contact, NOT_RELEASED] as const)),
  );
}
