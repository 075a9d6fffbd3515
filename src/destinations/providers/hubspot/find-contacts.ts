import type { CrmObject, ObjectClient } from './objects.ts';
import { AS_OF_PROPERTY_NAME, KEY_PROPERTY_NAME } from './properties.ts';

/** The identifiers for a contact lookup, in priority order. */
export interface ContactLookup {
  remoteId?: string | null;
  email?: string | null;
  key?: string;
}

export const parseList = (text: string | null | undefined): string[] => text?.toLowerCase().split(';') ?? [];

// Results do not reference their input, and a merged contact matches the ids and addresses of all its source
// contacts.
const LOOKUP_STRATEGIES: {
  lookupField: keyof ContactLookup;
  idProperty?: string;
  listIdentifiers: (contact: CrmObject) => unknown[];
}[] = [
  {
    lookupField: 'remoteId',
    listIdentifiers: ({ id, properties }) => [id, ...parseList(properties.hs_merged_object_ids)],
  },
  {
    lookupField: 'email',
    idProperty: 'email',
    listIdentifiers: ({ properties }) => [
      ...parseList(properties.email),
      ...parseList(properties.hs_additional_emails),
    ],
  },
  {
    lookupField: 'key',
    idProperty: KEY_PROPERTY_NAME,
    listIdentifiers: ({ properties }) => [properties[KEY_PROPERTY_NAME]],
  },
];

const REQUIRED_PROPERTIES = [
  'email',
  'hs_additional_emails',
  'hs_merged_object_ids',
  KEY_PROPERTY_NAME,
  AS_OF_PROPERTY_NAME,
];

/** Returns the contact for each of `lookups`. Uses batch reads, because the search index is eventually consistent. */
export async function findContacts<Lookup extends ContactLookup>(
  objects: ObjectClient,
  lookups: Lookup[],
  properties: string[] = [],
): Promise<Map<Lookup, CrmObject>> {
  const found = new Map<Lookup, CrmObject>();
  const names = [...new Set([...REQUIRED_PROPERTIES, ...properties])];
  for (const { lookupField, idProperty, listIdentifiers } of LOOKUP_STRATEGIES) {
    const unresolved = lookups.filter((lookup) => lookup[lookupField] && !found.has(lookup));
    const ids = unresolved.flatMap((lookup): string[] | string => lookup[lookupField] ?? []);
    const contacts = await objects.readObjects('contacts', ids, names, idProperty);
    const contactsByIdentifier = new Map(
      contacts.flatMap((contact) => listIdentifiers(contact).map((id) => [id, contact] as const)),
    );
    for (const lookup of unresolved) {
      const contact = contactsByIdentifier.get(lookup[lookupField]);
      if (contact) found.set(lookup, contact);
    }
  }
  return found;
}
