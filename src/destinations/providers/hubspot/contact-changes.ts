import { maxDate } from '../../../platform/time.ts';
import { type Contact, isCompanyOutdated, selectPhoneUpdate } from '../crm/contact.ts';
import { isCompleteAddress } from '../crm/parse-event.ts';
import type { CrmObject } from './objects.ts';
import {
  AS_OF_PROPERTY_NAME,
  buildContactProperties,
  CONTACT_ADDRESS_PROPERTIES,
  type Properties,
} from './properties.ts';

/** Returns the names of the properties that `computePropertyChanges` compares for `contact`. */
export const listComparedProperties = ({ changes }: Contact): string[] => [
  ...Object.keys(buildContactProperties(changes)),
  ...Object.keys(changes.fields),
  ...(changes.address ? [...CONTACT_ADDRESS_PROPERTIES, 'company'] : []),
];

const selectEmptyProperties = (values: Properties, { properties }: CrmObject): Properties =>
  Object.fromEntries(Object.entries(values).filter(([name]) => !properties[name]));

const buildEmptyProperties = (names: string[]): Properties =>
  Object.fromEntries(names.map((name) => [name, '']));

/** Returns the address properties as one value, so that parts of two addresses are never combined. */
function buildAddressChanges(contact: Contact, existing: CrmObject, isNewer: boolean): Properties {
  const { address } = contact.changes;
  const { properties } = existing;
  const isReplaceable = isNewer
    ? isCompleteAddress(address) || !properties.address
    : !properties.address && !properties.city;
  if (!address || !isReplaceable) return {};
  return {
    ...buildEmptyProperties(CONTACT_ADDRESS_PROPERTIES),
    ...(isCompanyOutdated(contact, properties.company) && { company: '' }),
    ...buildContactProperties({ address, fields: {} }),
  };
}

function buildContactChanges(contact: Contact, existing: CrmObject, existingAsOf: Date): Properties {
  const { firstName, lastName, company, fields } = contact.changes;
  const phone = selectPhoneUpdate(contact, existing.properties.phone);
  const details = buildContactProperties({ firstName, lastName, company, phone, fields: {} });
  const emptyLists = Object.entries(fields).filter(([, value]) => Array.isArray(value) && value.length === 0);
  const fieldValues = {
    ...buildEmptyProperties(emptyLists.map(([name]) => name)),
    ...buildContactProperties({ fields }),
  };
  const isNewer = contact.providedAt >= existingAsOf;
  return {
    ...(isNewer ? details : selectEmptyProperties(details, existing)),
    ...buildAddressChanges(contact, existing, isNewer),
    ...(contact.version >= existingAsOf ? fieldValues : selectEmptyProperties(fieldValues, existing)),
  };
}

/**
 * Returns the properties to update. If `existing` is newer than the record (by `tidemark_as_of`, else `updatedAt`),
 * only empty properties are set.
 */
export function computePropertyChanges(existing: CrmObject, contacts: Contact[]): Properties {
  const storedAsOf = existing.properties[AS_OF_PROPERTY_NAME];
  const existingAsOf = new Date(
    Date.parse(storedAsOf ?? '') || Number(storedAsOf) || (existing.updatedAt ?? 0),
  );
  let asOf = existingAsOf;
  const values: Properties = {};
  for (const contact of contacts.toSorted((a, b) => Number(a.providedAt) - Number(b.providedAt))) {
    const { providedAt, email, hasNewEmail, hasEmailConflict } = contact;
    asOf = maxDate(asOf, providedAt);
    Object.assign(values, buildContactChanges(contact, existing, existingAsOf));
    // The lookup may have matched a secondary address. Writing it would replace the primary address.
    if (email && !hasEmailConflict && (hasNewEmail || !existing.properties.email)) values.email = email;
  }
  const differing = Object.entries(values).filter(
    ([name, value]) => value !== (existing.properties[name] ?? ''),
  );
  if (differing.length === 0 && asOf <= existingAsOf) return {};
  return { ...Object.fromEntries(differing), [AS_OF_PROPERTY_NAME]: asOf.toISOString() };
}
