import type { Resource } from '../platform/database/prisma.ts';
import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import type { RecordData } from '../shopify/records.ts';
import { findMentions } from './mentions.ts';

/** The type of a search term. A resource name denotes the id of a record of that resource. */
export type LookupKind = Resource | 'email' | 'phone' | 'name';

/** Phone numbers are compared by suffix, because the country code and trunk prefix are optional. */
const PHONE_DIGITS_COMPARED = 9;

const NORMALIZERS: Partial<Record<LookupKind, (value: string) => string>> = {
  email: (email) => email.trim().normalize('NFC').toLowerCase(),
  phone: (phone) => phone.replace(/\D/g, '').slice(-PHONE_DIGITS_COMPARED),
  name: (name) => name.trim().replace(/^#/, '').toLowerCase(),
};

/** Returns keyed hashes of the non-empty `terms`, which are searchable without revealing the values. */
export function computeLookupKeys(
  encryption: EncryptionService,
  terms: [LookupKind, string | null | undefined][],
): bigint[] {
  const texts = new Set<string>();
  for (const [kind, value] of terms) {
    const normalized = value && (NORMALIZERS[kind]?.(value) ?? value);
    if (normalized) texts.add(`${kind}:${normalized}`);
  }
  return [...texts].map((text) => encryption.fingerprint(text));
}

export function computeRecordLookupKeys(
  encryption: EncryptionService,
  resource: Resource,
  data: RecordData,
): bigint[] {
  const terms: Parameters<typeof computeLookupKeys>[1] = [
    [resource, data.id],
    ['email', data.email],
    ['phone', data.phone],
  ];
  if ('customer' in data) {
    const { name, customer, billingAddress, shippingAddress } = data;
    terms.push(
      ['name', name],
      ['customers', customer?.id],
      ['email', customer?.email],
      ['phone', customer?.phone],
    );
    terms.push(['phone', billingAddress?.phone], ['phone', shippingAddress?.phone]);
  } else {
    terms.push(['phone', data.defaultAddress?.phone]);
  }
  for (const { kind, value } of findMentions(data)) terms.push([kind, value]);
  return computeLookupKeys(encryption, terms);
}
