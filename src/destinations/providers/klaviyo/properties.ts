// Event properties, named as in Klaviyo's e-commerce integration guide and flow templates.
import type { Address, CheckoutData, OrderData } from '../../../shopify/records.ts';
import { normalizeText, omitBlankValues } from '../crm/normalize.ts';
import type { FieldValues } from '../crm/fields.ts';
import type { PricedLine } from '../crm/lines.ts';

/** These limits keep an order below Klaviyo's maximum of 5 MB per event and 100 KB per string. */
const MAX_ITEM_COUNT = 500;
const MAX_TEXT_LENGTH = 2000;
const MAX_FIELD_LENGTH = 10_000;

const truncateText = (value: string | null | undefined): string | undefined =>
  normalizeText(value, MAX_TEXT_LENGTH);

export const parseAmount = (money: string | null | undefined): number | undefined =>
  money ? Number(money) : undefined;

export const buildCustomProperties = (fields: FieldValues): FieldValues =>
  omitBlankValues(
    Object.fromEntries(
      Object.entries(fields).map(([name, value]) => [
        name,
        typeof value === 'string' ? normalizeText(value, MAX_FIELD_LENGTH) : value,
      ]),
    ),
  );

const listDistinctTexts = (values: (string | null)[]): string[] => [
  ...new Set(values.flatMap((value) => truncateText(value) ?? [])),
];

const buildItemProperties = (line: PricedLine): object =>
  omitBlankValues({
    ProductID: line.productId,
    VariantID: line.variantId,
    SKU: truncateText(line.sku),
    ProductName: truncateText(line.title),
    VariantName: truncateText(line.variantTitle),
    Quantity: line.quantity,
    ItemPrice: parseAmount(line.price),
    RowTotal: line.netAmount,
    ProductURL: truncateText(line.productUrl),
    ImageURL: truncateText(line.imageUrl),
    Brand: truncateText(line.vendor),
    Categories: listDistinctTexts([line.productType]),
  });

export const buildProductProperties = (order: OrderData, line: PricedLine): object =>
  omitBlankValues({
    OrderId: order.id,
    ...buildItemProperties(line),
    ProductBrand: truncateText(line.vendor),
  });

const buildAddressProperties = (address: Address | null): object | null =>
  address &&
  omitBlankValues({
    FirstName: truncateText(address.firstName),
    LastName: truncateText(address.lastName),
    Company: truncateText(address.company),
    Address1: truncateText(address.address1),
    Address2: truncateText(address.address2),
    City: truncateText(address.city),
    Region: truncateText(address.province),
    RegionCode: truncateText(address.provinceCode),
    Country: truncateText(address.country),
    CountryCode: truncateText(address.countryCode),
    Zip: truncateText(address.zip),
    Phone: truncateText(address.phone),
  });

function buildPurchaseProperties(purchase: OrderData | CheckoutData, allLines: PricedLine[]): object {
  const lines = allLines.slice(0, MAX_ITEM_COUNT);
  return {
    ItemNames: lines.flatMap(({ title }) => truncateText(title) ?? []),
    Brands: listDistinctTexts(lines.map(({ vendor }) => vendor)),
    Categories: listDistinctTexts(lines.map(({ productType }) => productType)),
    Items: lines.map(buildItemProperties),
    DiscountCode: truncateText(purchase.discountCodes.join(', ')),
    DiscountValue: parseAmount(purchase.totalDiscounts),
  };
}

export const buildCheckoutProperties = (checkout: CheckoutData, lines: PricedLine[]): object =>
  omitBlankValues({
    CheckoutId: checkout.id,
    CheckoutURL: checkout.recoveryUrl,
    ...buildPurchaseProperties(checkout, lines),
  });

export const buildOrderProperties = (order: OrderData, lines: PricedLine[]): object =>
  omitBlankValues({
    OrderId: order.id,
    OrderName: truncateText(order.name),
    ...buildPurchaseProperties(order, lines),
    BillingAddress: buildAddressProperties(order.billingAddress),
    ShippingAddress: buildAddressProperties(order.shippingAddress),
    'Source Name': truncateText(order.source),
    IsTest: order.test,
  });

export function buildTrackingProperties({ fulfillments }: OrderData): object {
  const tracking = fulfillments.flatMap((fulfillment) => fulfillment.tracking).at(-1);
  return omitBlankValues({
    TrackingCompany: truncateText(tracking?.company),
    TrackingNumber: truncateText(tracking?.number),
    TrackingURL: truncateText(tracking?.url),
  });
}
