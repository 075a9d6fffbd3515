import type { EncryptionService } from '../../platform/crypto/encryption-service.ts';
import { CHANNELS, type CustomerData } from '../../shopify/records.ts';
import { decryptRecordData, type PreparedRecord } from './prepare-records.ts';

/**
 * Reduces a customer to the fields that an unsubscribe needs, for a shop whose `resources` lack `customers`.
 * The two flags tell a CRM provider to create no contact from it, not even a suppressed one.
 */
export function toWithdrawalRecord(encryption: EncryptionService, record: PreparedRecord): PreparedRecord {
  const customer = decryptRecordData(encryption, record) as CustomerData;
  const { id, createdAt, updatedAt, email, phone, smsMarketing } = customer;
  const consent = CHANNELS.filter((channel) => customer[`${channel}Marketing`] !== 'subscribed')
    .flatMap((channel) => [`${channel}Marketing`, `${channel}MarketingUpdatedAt`] as const)
    .map((name) => [name, customer[name]] as const);
  const hasSmsWithdrawal =
    smsMarketing === 'unsubscribed' || (smsMarketing !== 'subscribed' && customer.smsMarketingUpdatedAt);
  return {
    ...record,
    payload: encryption.encryptPayload({
      id,
      createdAt,
      updatedAt,
      email,
      phone: hasSmsWithdrawal ? phone : null,
      ...Object.fromEntries(consent),
      isOnlyWithdrawal: true,
      requiresContact: true,
    }),
  };
}
