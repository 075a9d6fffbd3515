import type { Resource } from '../platform/database/prisma.ts';
import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import type { Address, OrderData, RecordData, Tracking } from '../shopify/records.ts';
import { computeLookupKeys, computeRecordLookupKeys } from './lookup-keys.ts';
import { type Mention, findMentions, removeMentions } from './mentions.ts';
import { ADDRESS_FIELDS, type AddressField, getAddressOwner } from './address-owner.ts';

type Addresses = Partial<Record<AddressField, Address | null>>;

/** A person's data in another buyer's record, such as a gift order. */
export interface ThirdPartyData {
  addresses: Address[];
  /** The tracking details of shipments to the person. */
  tracking: Tracking[];
  mentions: Mention[];
}

/** One person's data in a record. If the person is not the buyer, `redactedData` is the record without that data. */
export type PersonalData =
  { isBuyer: true } | ({ isBuyer: false; redactedData: RecordData } & ThirdPartyData);

/** Events stored by earlier versions have no `fulfillments`. */
type ShipmentFields = Partial<Pick<OrderData, 'id' | 'lineItems' | 'fulfillments'>>;

const removeAddresses = (data: RecordData, fields: AddressField[]): RecordData => ({
  ...data,
  ...Object.fromEntries(fields.map((field) => [field, null])),
});

/**
 * Removes tracking details, which reveal the shipping address, and line item properties, which may contain an
 * engraving or a gift message.
 */
function removeShipmentData(data: RecordData): RecordData {
  const { lineItems, fulfillments }: ShipmentFields = data;
  return {
    ...data,
    ...(lineItems && { lineItems: lineItems.map((line) => ({ ...line, properties: [] })) }),
    ...(fulfillments && {
      fulfillments: fulfillments.map((fulfillment) => ({ ...fulfillment, tracking: [] })),
    }),
  };
}

/**
 * Returns whether `field` is the buyer's address. An address of unknown owner counts if the record identifies no
 * other person.
 */
function isBuyersAddress(data: RecordData, field: AddressField): boolean {
  const owner = getAddressOwner(data, field);
  if (owner !== 'unknown') return owner === 'buyer';
  return !data.email && !data.phone && !('customer' in data && (data.customer ?? data.billingAddress));
}

/**
 * Returns the data subject's role and data in a record. Lookup keys match every person in an event without their
 * role, so this inspects `data`. `isSubjectKey` returns whether a lookup key belongs to the data subject.
 */
export function extractPersonalData(
  encryption: EncryptionService,
  resource: Resource,
  data: RecordData,
  isSubjectKey: (key: bigint) => boolean,
): PersonalData {
  const addresses: Addresses = data;
  const thirdPartyFields = ADDRESS_FIELDS.filter(
    (field) => addresses[field] && !isBuyersAddress(data, field),
  );
  const buyerData = removeMentions(removeAddresses(data, thirdPartyFields), () => true);
  if (computeRecordLookupKeys(encryption, resource, buyerData).some(isSubjectKey)) return { isBuyer: true };

  const subjectFields = thirdPartyFields.filter((field) =>
    computeLookupKeys(encryption, [['phone', addresses[field]?.phone]]).some(isSubjectKey),
  );
  const isSubjectMention = ({ kind, value }: Mention): boolean =>
    computeLookupKeys(encryption, [[kind, value]]).some(isSubjectKey);
  const isRecipient = subjectFields.includes('shippingAddress');
  const { fulfillments = [] }: ShipmentFields = data;
  const redactedData = removeMentions(removeAddresses(data, subjectFields), isSubjectMention);
  return {
    isBuyer: false,
    addresses: subjectFields.flatMap((field) => addresses[field] ?? []),
    tracking: isRecipient ? fulfillments.flatMap(({ tracking }) => tracking) : [],
    mentions: findMentions(data).filter(isSubjectMention),
    redactedData: isRecipient ? removeShipmentData(redactedData) : redactedData,
  };
}
