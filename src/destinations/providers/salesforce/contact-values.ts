import type { Address } from '../../../shopify/records.ts';
import { type Contact, type ContactValues, selectPhoneUpdate } from '../crm/contact.ts';
import { isCompleteAddress } from '../crm/parse-event.ts';
import { buildSegmentProperties, type SegmentValues } from '../crm/segments.ts';
import type { Org } from './org.ts';
import type { Row } from './query.ts';
import type { Write } from './save.ts';
import {
  toExternalId,
  findField,
  coerceValues,
  EXTERNAL_ID_FIELD,
  OPT_OUT_FIELD,
  type Values,
} from './values.ts';

/** LastName is required. Salesforce's web forms use this placeholder for a missing one. */
const LAST_NAME_PLACEHOLDER = '[not provided]';

const ADDRESS_FIELDS = ['Street', 'City', 'PostalCode', 'State', 'StateCode', 'Country', 'CountryCode'].map(
  (part) => `Mailing${part}`,
);

export const DETAIL_FIELDS = ['FirstName', 'LastName', 'Phone', ...ADDRESS_FIELDS];

/**
 * Returns true if the org uses state and country picklists. Codes are then written, because names are org-specific.
 */
const hasPicklists = (org: Org): boolean => findField(org.Contact, 'MailingCountryCode') !== undefined;

const buildAddressValues = (org: Org, address: Address): Values => ({
  MailingStreet: [address.address1, address.address2].filter(Boolean).join('\n'),
  MailingCity: address.city,
  MailingPostalCode: address.zip,
  ...(hasPicklists(org)
    ? { MailingStateCode: address.provinceCode, MailingCountryCode: address.countryCode }
    : { MailingState: address.province, MailingCountry: address.country }),
});

const buildDetailValues = (
  org: Org,
  { firstName, lastName, phone, fallbackPhone, address }: ContactValues,
): Values => ({
  FirstName: firstName,
  LastName: lastName,
  Phone: phone ?? fallbackPhone,
  ...(address && buildAddressValues(org, address)),
});

/** Returns the segment properties that the org has as custom fields. */
export function buildSegmentFields(org: Org, values: SegmentValues): Values {
  // With several currencies, the amount would be read in the currency of the contact's record, which is unknown.
  const { currencies } = org;
  const properties = buildSegmentProperties(
    currencies.length > 1 ? { ...values, totalSpent: undefined } : values,
    currencies[0],
  );
  return Object.fromEntries(
    Object.entries(properties)
      .map(([name, value]) => [`${name}__c`, value] as const)
      .filter(([name]) => findField(org.Contact, name)),
  );
}

/**
 * Removes the values of currency fields from `contact`, unless its records are in the org's only currency. Salesforce
 * would read them in the currency of the contact's record.
 */
export function omitForeignAmounts(org: Org, { entries, segments, changes, allValues }: Contact): void {
  const recordCurrencies = [
    segments.allValues.totalSpent?.currency,
    ...entries.map(({ purchase }) => purchase?.data.currency),
  ].filter(Boolean);
  if (org.currencies.every((code) => recordCurrencies.every((currency) => currency === code))) return;
  for (const values of [changes, allValues])
    values.fields = Object.fromEntries(
      Object.entries(values.fields).filter(([name]) => findField(org.Contact, name)?.type !== 'currency'),
    );
}

export function buildContactCreate(
  org: Org,
  contact: Contact,
  accountId: string | null,
  timeZone: string | undefined,
): Write {
  const { allValues } = contact;
  const { values, omittedFields } = coerceValues(
    org.Contact,
    {
      ...buildDetailValues(org, allValues),
      AccountId: accountId,
      ...allValues.fields,
      Email: allValues.email,
      [OPT_OUT_FIELD]: contact.isUnsubscribed || undefined,
    },
    timeZone,
  );
  return {
    values: { LastName: LAST_NAME_PLACEHOLDER, ...values, [EXTERNAL_ID_FIELD]: toExternalId(contact.key) },
    omittedFields,
  };
}

/** Returns the `values` whose field is empty in `row`. The address fields are treated as one value. */
function selectEmptyFields(values: Values, row: Row): Values {
  const hasAddress = ['MailingStreet', 'MailingCity'].some((name) => row[name]);
  const isEmptyField = (name: string): boolean =>
    ADDRESS_FIELDS.includes(name) ? !hasAddress : !row[name] || row[name] === LAST_NAME_PLACEHOLDER;
  return Object.fromEntries(Object.entries(values).filter(([name]) => isEmptyField(name)));
}

/**
 * Returns the values that differ from `row`. Email Opt Out is never cleared, because it may have been set in
 * Salesforce.
 */
export function buildContactUpdate(
  org: Org,
  contact: Contact,
  row: Row,
  { preservesExistingValues, timeZone }: { preservesExistingValues: boolean; timeZone: string | undefined },
): Write {
  const { changes, email, hasNewEmail, consent } = contact;
  const address = isCompleteAddress(changes.address) || !row.MailingStreet ? changes.address : undefined;
  // Without queries, the current number is unknown.
  const phone = org.takesQueries ? selectPhoneUpdate(contact, row.Phone) : changes.phone;
  const allDetails = buildDetailValues(org, { ...changes, address, phone, fallbackPhone: undefined });
  const details = preservesExistingValues ? selectEmptyFields(allDetails, row) : allDetails;
  const { values, omittedFields } = coerceValues(
    org.Contact,
    {
      ...details,
      ...changes.fields,
      Email: hasNewEmail || !row.Email ? email : null,
      [OPT_OUT_FIELD]:
        consent.email?.isSubscribed === false ||
        (row.Id !== contact.remoteId && contact.isUnsubscribed) ||
        undefined,
    },
    timeZone,
  );
  // Null clears the parts that a new address lacks, and a list that became empty.
  const emptyLists = Object.entries(changes.fields).filter(
    ([, value]) => Array.isArray(value) && value.length === 0,
  );
  for (const name of [
    ...ADDRESS_FIELDS.filter((part) => part in details),
    ...emptyLists.map(([field]) => field),
  ]) {
    const field = findField(org.Contact, name);
    if (field) values[field.name] ??= null;
  }
  if (!row[EXTERNAL_ID_FIELD]) values[EXTERNAL_ID_FIELD] = toExternalId(contact.key);
  return {
    values: Object.fromEntries(Object.entries(values).filter(([name, value]) => value !== row[name])),
    omittedFields,
  };
}
