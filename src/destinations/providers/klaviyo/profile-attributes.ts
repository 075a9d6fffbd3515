import type { Address } from '../../../shopify/records.ts';
import { type ContactValues, isCompanyOutdated, selectPhoneUpdate } from '../crm/contact.ts';
import { normalizeText, omitBlankValues } from '../crm/normalize.ts';
import { isCompleteAddress } from '../crm/parse-event.ts';
import type { ProfileMatch } from './match-profiles.ts';
import { buildCustomProperties } from './properties.ts';

const MAX_TEXT_LENGTH = 255;
const LOCALE_PATTERN = /^[a-z]{2,3}(-[A-Z]{2})?$/;

export interface ProfileAttributes extends Record<string, unknown> {
  email?: string;
  phone_number?: string;
}

const truncateText = (text: string | null | undefined): string | null =>
  normalizeText(text, MAX_TEXT_LENGTH) ?? null;

/** Returns every part of `address`. Klaviyo merges `location`, so null is required to clear a previous part. */
const buildLocation = (address: Address): object => ({
  address1: truncateText(address.address1),
  address2: truncateText(address.address2),
  city: truncateText(address.city),
  region: truncateText(address.province),
  zip: truncateText(address.zip),
  country: truncateText(address.country),
});

/** Returns the attributes of a new profile. */
export function buildAttributes(values: ContactValues): ProfileAttributes {
  const { firstName, lastName, phone, fallbackPhone, locale, company, address, fields } = values;
  return omitBlankValues({
    phone_number: phone ?? fallbackPhone,
    first_name: truncateText(firstName),
    last_name: truncateText(lastName),
    locale: locale && LOCALE_PATTERN.test(locale) ? locale : null,
    organization: truncateText(company),
    location: address && omitBlankValues(buildLocation(address)),
    properties: Object.keys(fields).length > 0 ? buildCustomProperties(fields) : null,
  });
}

/**
 * Returns the new `phone_number`. Replacing a number drops its SMS consent, so a subscribed number is replaced only
 * if the customer replaced it in Shopify or subscribed the new one.
 */
function selectPhone({ contact, profile }: ProfileMatch): string | undefined {
  if (profile.subscriptions?.sms?.marketing?.consent !== 'SUBSCRIBED' && !contact.consent.sms?.isSubscribed)
    return selectPhoneUpdate(contact, profile.phone_number);
  const { sms } = contact.consent;
  if (sms?.isSubscribed) return sms.address === profile.phone_number ? undefined : (sms.address ?? undefined);
  return contact.isWrittenValue('phone', profile.phone_number) ? contact.changes.phone : undefined;
}

/**
 * Returns the attributes to update. A backfill sets only the empty attributes of a newer profile that Tidemark did
 * not create.
 */
export function computeAttributeChanges(match: ProfileMatch): ProfileAttributes {
  const { contact, profile } = match;
  const { address, fallbackPhone, ...details } = contact.changes;
  const changes = buildAttributes({ ...details, phone: selectPhone(match) });
  if (address && (isCompleteAddress(address) || !profile.location?.address1))
    changes.location = buildLocation(address);
  if (isCompanyOutdated(contact, profile.organization)) changes.organization = null;

  const isBackfill = contact.entries.every(({ event }) => event.backfill);
  const isNewer = Date.parse(profile.updated ?? '') > contact.providedAt.getTime();
  if (!isBackfill || !isNewer || profile.external_id === contact.key) return changes;
  const location = profile.location?.address1 ?? profile.location?.city;
  const existingValues: Record<string, unknown> = { ...profile, location };
  return Object.fromEntries(Object.entries(changes).filter(([name]) => !existingValues[name]));
}
