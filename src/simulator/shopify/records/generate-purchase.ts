import { hash } from 'node:crypto';
import type { Random } from '../../random.ts';
import type {
  SimulatedCheckout,
  SimulatedCustomer,
  SimulatedOrder,
  CheckoutDetails,
  Line,
  OrderDetails,
  Purchase,
  PurchaseOverrides,
} from './record.ts';

const DISCOUNT_RATE = 0.1;
export const TAX_RATE = 0.08;
const FREE_SHIPPING_THRESHOLD = 100;
const TAGS = [[], [], [], ['gift'], ['priority', 'repeat']];
const CAMPAIGN = 'utm_source=newsletter&utm_medium=email&utm_campaign=spring';
const PRODUCTS = [
  { title: 'Canvas Tote', variantTitle: 'Natural', sku: 'TOTE-NAT', vendor: 'Sample Goods', price: '24.00' },
  { title: 'Enamel Mug', variantTitle: null, sku: 'MUG-01', vendor: 'Sample Goods', price: '14.50' },
  { title: 'Wool Jumper', variantTitle: 'Navy / M', sku: 'JMP-NV-M', vendor: 'Sample Knits', price: '89.00' },
  {
    title: 'Rain Jacket',
    variantTitle: 'Moss / L',
    sku: 'JKT-MS-L',
    vendor: 'Sample Knits',
    price: '199.00',
  },
  { title: 'Beeswax Candle', variantTitle: 'Large', sku: 'CND-L', vendor: 'Sample Home', price: '18.95' },
  { title: 'Linen Napkins', variantTitle: 'Set of 4', sku: 'NPK-4', vendor: 'Sample Home', price: '32.00' },
  { title: 'Pocket Notebook', variantTitle: null, sku: 'NTB-01', vendor: 'Sample Paper', price: '7.25' },
].map((product, index) => ({
  ...product,
  productType: product.vendor === 'Sample Knits' ? 'Clothing' : 'Homeware',
  productId: String(8_000_000_000_001 + index),
  variantId: String(40_000_000_000_001 + index),
}));

export function generateOrder(
  record: SimulatedOrder,
  random: Random,
  defaultCustomer: SimulatedCustomer,
): OrderDetails {
  const resourceFields = {
    name: `#${String(1000 + record.serial)}`,
    tags: random.pick(TAGS),
    test: false,
    sourceName: 'web',
    processedAt: record.createdSecond * 1000,
    financialStatus: random.chance(0.9) ? 'paid' : 'pending',
    fulfillmentStatus: 'unfulfilled',
    cancelReason: null,
    paidAt: record.createdSecond * 1000,
    cancelledAt: null,
    closedAt: null,
    refunds: [],
    fulfillments: [],
    shippingMethod: 'Standard',
    paymentGateways: ['shopify_payments'],
    checkoutToken: hash('md5', record.id),
    visits: [
      {
        occurredAt: (record.createdSecond - 86_400) * 1000,
        landingPage: `https://shop.example/?${CAMPAIGN}`,
        referrerUrl: 'https://mail.example/',
        source: 'email',
      },
      {
        occurredAt: (record.createdSecond - 600) * 1000,
        landingPage: 'https://shop.example/',
        referrerUrl: null,
        source: 'direct',
      },
    ],
    company: null,
    metafields: {},
  } satisfies Partial<OrderDetails>;
  return addPurchaseFields(resourceFields, record, random, defaultCustomer);
}

export function generateCheckout(
  record: SimulatedCheckout,
  random: Random,
  defaultCustomer: SimulatedCustomer,
  domain: string,
): CheckoutDetails {
  const token = hash('sha256', domain + record.id).slice(0, 32);
  const recoveryUrl = `https://${domain}/checkouts/${token}/recover`;
  return addPurchaseFields(
    { name: `#${record.id}`, token, recoveryUrl, completedAt: null },
    record,
    random,
    defaultCustomer,
  );
}

/**
 * Adds the fields shared by orders and checkouts. Draws the same random numbers for any `overrides`, so an update
 * changes only the given fields.
 */
function addPurchaseFields<ResourceFields extends { name: string }>(
  resourceFields: ResourceFields,
  record: { id: string; overrides: PurchaseOverrides | undefined },
  random: Random,
  defaultCustomer: SimulatedCustomer,
): ResourceFields & Purchase {
  const overrides = record.overrides ?? {};
  const { customer = defaultCustomer } = overrides;
  const buyer = (customer ?? defaultCustomer).details;
  const generatedCodes = random.chance(0.25) ? ['WELCOME10'] : [];
  const attributes = random.chance(0.1) ? [{ key: 'Gift wrap', value: 'Yes' }] : [];
  const lineCount = random.between(1, 3);
  const lineItems = generateLines(record.id, overrides.lineItems ?? lineCount, random);
  const { discountCodes = generatedCodes, taxesIncluded = false } = overrides;

  const linesTotal = lineItems.reduce((sum, line) => sum + computeLineTotal(line) - Number(line.discount), 0);
  const discount = discountCodes.length > 0 ? roundToCents(linesTotal * DISCOUNT_RATE) : 0;
  const subtotal = linesTotal - discount;
  const shipping = subtotal < FREE_SHIPPING_THRESHOLD ? 5.9 : 0;
  const tax = roundToCents(subtotal * (taxesIncluded ? TAX_RATE / (1 + TAX_RATE) : TAX_RATE));

  const generated = {
    customer,
    email: buyer.email,
    phone: buyer.phone,
    note: null,
    locale: buyer.locale,
    acceptsMarketing: buyer.acceptsMarketing,
    billingAddress: buyer.address,
    shippingAddress: buyer.address,
    discountCodes,
    attributes,
    taxesIncluded,
    presentment: null,
    subtotalPrice: subtotal.toFixed(2),
    totalDiscounts: discount.toFixed(2),
    totalShipping: shipping.toFixed(2),
    totalTax: tax.toFixed(2),
    totalPrice: (subtotal + shipping + (taxesIncluded ? 0 : tax)).toFixed(2),
  };
  return Object.assign(Object.assign(generated, resourceFields, overrides), { lineItems });
}

function generateLines(recordId: string, countOrOverrides: number | Partial<Line>[], random: Random): Line[] {
  const lineOverrides =
    typeof countOrOverrides === 'number'
      ? new Array<Partial<Line>>(countOrOverrides).fill({})
      : countOrOverrides;
  return lineOverrides.map((line, index) => ({
    id: `1${recordId.slice(-9)}${String(index).padStart(4, '0')}`,
    quantity: random.chance(0.8) ? 1 : 2,
    ...random.pick(PRODUCTS),
    properties: [],
    discount: '0.00',
    removed: 0,
    ...line,
  }));
}

/** Returns `price` times `quantity`, before discounts. */
export const computeLineTotal = ({ price, quantity }: Line): number => (Number(price) || 0) * quantity;

/** Returns the non-zero discounts on `line`. `index` is 0 for the line-level one and 1 for the order-level one. */
export function computeDiscountAllocations(
  line: Line,
  { discountCodes }: Purchase,
): { amount: string; index: number }[] {
  const lineDiscount = Number(line.discount);
  return [
    lineDiscount,
    discountCodes.length > 0 ? (computeLineTotal(line) - lineDiscount) * DISCOUNT_RATE : 0,
  ].flatMap((amount, index) => (amount > 0 ? { amount: amount.toFixed(2), index } : []));
}

function roundToCents(amount: number): number {
  return Math.round(amount * 100) / 100;
}

/** Converts `amount` from the shop's currency to the presentment currency. */
export function toPresentmentAmount(amount: string, { presentment }: Purchase): string {
  return presentment ? (Number(amount) * presentment.rate).toFixed(2) : amount;
}
