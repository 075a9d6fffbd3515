// Ciphertext is incompressible, so an event's JSON is compressed before it is encrypted. A stored plaintext is either
// UTF-8 text, or `LZ4_MARKER`, the text's byte length as a little-endian uint32, and an LZ4 block that uses
// `DICTIONARY`. The codecs of `node:zlib` take 3 to 4 times as long for a payload of this size.
import { compressSync, uncompressSync } from 'lz4-napi';

/** No UTF-8 text contains a byte above 0xf4, so 0xf5 to 0xfe remain for other formats. */
const LZ4_MARKER = 0xff;

/**
 * The field names and frequent values of records. It is part of the storage format: a stored
 * payload can only be read with these exact bytes, so a different dictionary requires a new marker.
 */
export const DICTIONARY = Buffer.from(
  [
    '"state":"enabled","verifiedEmail":true,"taxExempt":false,"defaultAddress":{"recoveryUrl":"https://',
    '.myshopify.com/checkouts/recover?key=","completedAt":null,"occurredAt":"","landingPage":"https://","referrerUrl":',
    '"utm":{"source":"","medium":"","campaign":"","term":null,"content":null},"status":"success","shipmentStatus":',
    '"tracking":[{"company":"","number":"","url":"https://cdn.shopify.com/s/files/1/products/","amount":"',
    '{"id":"","createdAt":"","updatedAt":"","name":"#","email":"@gmail.com","phone":null,"locale":"en",',
    '"acceptsMarketing":false,"note":null,"attributes":[],"currency":"USD","totalPrice":"","subtotalPrice":"",',
    '"totalDiscounts":"0.00","totalTax":"","taxesIncluded":false,"presentmentCurrency":"USD",',
    '"presentmentTotalPrice":"","discountCodes":[],"customer":{"id":"","email":"","phone":"+","firstName":"",',
    '"lastName":"","updatedAt":"","tags":[],"emailMarketing":"subscribed","emailMarketingUpdatedAt":null,',
    '"emailMarketingOptInLevel":"single_opt_in","smsMarketing":"not_subscribed","smsMarketingUpdatedAt":null,',
    '"smsMarketingOptInLevel":"single_opt_in","ordersCount":null,"currency":"USD","totalSpent":null,',
    '"lastOrderAt":null},"billingAddress":{"firstName":"","lastName":"","company":null,"address1":"","address2":null,',
    '"city":"","province":"","provinceCode":"","zip":"","country":"United States","countryCode":"US","phone":null},',
    '"shippingAddress":{"lineItems":[{"title":"","variantTitle":"","sku":"","quantity":1,"price":"","id":"",',
    '"productId":"","variantId":"","imageUrl":null,"productUrl":null,"vendor":"","properties":[],',
    '"totalDiscount":"0.00","currentQuantity":1,"allocatedDiscount":"0.00","productType":null}],',
    '"totalShipping":"0.00","currentTotalPrice":"","financialStatus":"paid","fulfillmentStatus":"unfulfilled",',
    '"processedAt":"","closedAt":null,"cancelledAt":null,"cancelReason":null,"source":"web","tags":[],"test":false,',
    '"requiresFulfillment":true,"fulfillments":[],"refunds":[],"totalRefunded":"0.00","shippingMethod":"Standard",',
    '"paymentGateways":["shopify_payments"],"checkoutToken":"","firstVisit":null,"lastVisit":null,"company":null,',
    '"metafields":null,"currentSubtotalPrice":"","currentTotalDiscounts":"0.00","currentTotalTax":"",',
    '"totalOutstanding":"0.00"}',
  ].join(''),
);

export const compressPayload = (json: string): Buffer =>
  Buffer.concat([Buffer.of(LZ4_MARKER), compressSync(json, DICTIONARY)]);

const isCompressed = (plaintext: Buffer): boolean => plaintext[0] === LZ4_MARKER;

/** Returns the UTF-8 length of the text of `plaintext` without decompressing it. */
export const getDecodedByteLength = (plaintext: Buffer): number =>
  isCompressed(plaintext) ? plaintext.readUInt32LE(1) : plaintext.length;

/** Returns the text of `plaintext`, which is either the output of `compressPayload` or uncompressed UTF-8. */
export const decodePlaintext = (plaintext: Buffer): string =>
  (isCompressed(plaintext) ? uncompressSync(plaintext.subarray(1), DICTIONARY) : plaintext).toString();
