// One malformed value can make a CRM reject an entire batch, so each value is normalized or omitted before sending.
import { isSupportedCountry, parsePhoneNumberFromString } from 'libphonenumber-js';

const MAX_EMAIL_LENGTH = 254;
const EMAIL_PATTERN =
  /^[\p{L}\p{M}\p{N}!#$%&'*+/=?^_`{|}~-]+(\.[\p{L}\p{M}\p{N}!#$%&'*+/=?^_`{|}~-]+)*@([\p{L}\p{M}\p{N}-]+\.)+[\p{L}\p{M}\p{N}-]{2,}$/u;

/** Returns `text` as a lowercase email address, or null if it is invalid. */
export function normalizeEmail(text: string | null | undefined): string | null {
  const email = text?.trim().normalize('NFC').toLowerCase() ?? '';
  return email.length <= MAX_EMAIL_LENGTH && EMAIL_PATTERN.test(email) ? email : null;
}

/**
 * Returns `text` in E.164 format, or null if it is invalid or has an extension: without the extension, a marketplace's
 * relay number belongs to many buyers. `country` applies if `text` has no country code.
 */
export function normalizePhone(text: string | null | undefined, country?: string | null): string | null {
  if (!text) return null;
  const defaultCountry = country && isSupportedCountry(country) ? country : undefined;
  const phone = parsePhoneNumberFromString(text.trim(), { defaultCountry, extract: false });
  return phone?.isPossible() && !phone.ext ? phone.number : null;
}

/**
 * Trims `text`, strips control characters and truncates it to `maxLength` at a code point boundary. Returns
 * undefined if the result is empty.
 */
export function normalizeText(text: string | null | undefined, maxLength = Infinity): string | undefined {
  const sanitized = text?.replace(/[^\P{Cc}\t\n]/gu, '').trim() ?? '';
  const truncated =
    sanitized.length > maxLength ? sanitized.slice(0, maxLength).replace(/[\uD800-\uDBFF]$/, '') : sanitized;
  return truncated.toWellFormed().trimEnd() || undefined;
}

export type WithoutBlanks<Values> = { [Name in keyof Values]?: NonNullable<Values[Name]> };

/** Omits null, undefined and empty-string values, which would clear the CRM's stored value. */
export const omitBlankValues = <Values extends object>(values: Values): WithoutBlanks<Values> =>
  Object.fromEntries(
    Object.entries(values).filter(([, value]) => value !== null && value !== undefined && value !== ''),
  ) as WithoutBlanks<Values>;
