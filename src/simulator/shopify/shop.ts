import { crc32 } from 'node:zlib';
import { Bucket } from './bucket.ts';
import { Faults, type Fault, type FaultChooser, type FaultScope } from './faults.ts';
import { buildAdminLaunchUrl, createIdToken, type AppIdentity } from './oauth/signatures.ts';
import { Tokens } from './oauth/tokens.ts';
import { getBucketLimit, createDefaultBehavior, type Behavior } from './behavior.ts';
import { Collection, type NewRecord, type Timing } from './records/collection.ts';
import * as orderChanges from './records/order-changes.ts';
import {
  type OrderDetails,
  type Removal,
  type Resource,
  type SimulatedCheckout,
  type SimulatedCustomer,
  type SimulatedOrder,
  type SimulatedRecord,
  type Overrides,
  toSecond,
} from './records/record.ts';
import type { ShopRequest } from './request.ts';
import { Subscriptions } from './subscriptions.ts';
import { postWebhook, type WebhookOverrides } from './webhooks.ts';

const RELAY_PHONE = '+1 415-555-0142';

export interface ShopOptions {
  name?: string;
  timezone?: string;
  currency?: string;
  scopes?: string[];
  /** A custom app that replaces the simulator's default app. */
  app?: AppIdentity;
  behavior?: Partial<Behavior>;
  /** The first id of each resource, such as `2n ** 53n`. */
  firstId?: bigint;
  /** Maximum length of `requests`. */
  requestLogSize?: number;
}

export class SimulatedShop {
  readonly handle: string;
  readonly domain: string;
  /** The shop's id, which also seeds its generated records. */
  readonly id: number;
  /** The only app that the shop can install. */
  app: AppIdentity;
  name: string;
  timezone: string;
  currency: string;
  scopes: string[];
  readonly behavior: Behavior;

  readonly tokens: Tokens;
  readonly faults = new Faults();
  readonly subscriptions = new Subscriptions(this);
  readonly buckets: { graphql: Bucket; rest: Bucket };
  readonly collections: { [Kind in Resource]: Collection<Kind> };

  /** Deleted records, oldest first. */
  readonly removals: Removal[] = [];

  readonly counters = { requests: 0, points: 0, throttled: 0, grants: 0, refreshes: 0 };
  readonly requests: ShopRequest[] = [];
  requestLogSize: number;

  /** Returns the shop's time in milliseconds, including `clockSkewSeconds`. */
  readonly now: () => number;

  constructor(handle: string, app: AppIdentity, now: () => number, options: ShopOptions) {
    this.handle = handle;
    this.domain = `${handle}.myshopify.com`;
    this.id = crc32(handle);
    this.app = options.app ?? app;
    this.name = options.name ?? handle;
    this.timezone = options.timezone ?? 'America/New_York';
    this.currency = options.currency ?? 'USD';
    this.scopes = options.scopes ?? ['read_orders', 'read_customers'];
    this.behavior = { ...createDefaultBehavior(), ...options.behavior };
    this.requestLogSize = options.requestLogSize ?? 0;
    this.now = () => now() + this.behavior.clockSkewSeconds * 1000;
    this.tokens = new Tokens(this);
    this.buckets = {
      graphql: new Bucket(() => getBucketLimit(this.behavior, 'graphql'), now),
      rest: new Bucket(() => getBucketLimit(this.behavior, 'rest'), now),
    };
    this.collections = {
      orders: new Collection('orders', this, options.firstId),
      customers: new Collection('customers', this, options.firstId),
      checkouts: new Collection('checkouts', this, options.firstId),
    };
  }

  get accessToken(): string {
    return this.tokens.permanent;
  }

  get clientId(): string {
    return this.tokens.client.key;
  }

  get clientSecret(): string {
    return this.tokens.client.secret;
  }

  get orders(): readonly SimulatedOrder[] {
    return this.collections.orders.all;
  }

  get customers(): readonly SimulatedCustomer[] {
    return this.collections.customers.all;
  }

  get checkouts(): readonly SimulatedCheckout[] {
    return this.collections.checkouts.all;
  }

  addOrder(order: NewRecord<'orders'> = {}): SimulatedOrder {
    const record = this.collections.orders.add(order);
    const { customer } = order;
    if (customer) {
      const times = [record.details.processedAt, customer.details.lastOrderAt ?? 0];
      customer.overrides = { ...customer.overrides, lastOrderAt: Math.max(...times.map(toSecond)) * 1000 };
    }
    return record;
  }

  addCustomer(customer: NewRecord<'customers'> = {}): SimulatedCustomer {
    return this.collections.customers.add(customer);
  }

  addCheckout(checkout: NewRecord<'checkouts'> = {}): SimulatedCheckout {
    return this.collections.checkouts.add(checkout);
  }

  addMany<Kind extends Resource>(
    resource: Kind,
    count: number,
    fields?: NewRecord<Kind> | ((index: number) => NewRecord<Kind>),
  ): SimulatedRecord<Kind>[] {
    return Array.from({ length: count }, (_, index) =>
      this.collections[resource].add(typeof fields === 'function' ? fields(index) : fields),
    );
  }

  /** Applies `changes` to `record` and sets its `updatedAt` to now, unless `timing` overrides that. */
  update<Kind extends Resource>(
    record: SimulatedRecord<Kind>,
    changes: Overrides[NoInfer<Kind>],
    timing: Timing = {},
  ): SimulatedRecord<Kind> {
    this.collections[record.resource].update(record, changes, timing);
    return record;
  }

  /** Sets the `completedAt` of `checkout`. Does not create an order. */
  complete(checkout: SimulatedCheckout, timing: Timing = {}): SimulatedCheckout {
    this.update(checkout, {}, timing);
    return this.update(checkout, { completedAt: checkout.updatedAt }, { bump: false });
  }

  /** Subscribes `customer` to marketing on `channel` if `accepts` is true, and otherwise unsubscribes. */
  setConsent(
    customer: SimulatedCustomer,
    accepts: boolean,
    channel: 'email' | 'sms' = 'email',
  ): SimulatedCustomer {
    const consent = { updatedAt: this.update(customer, {}).updatedAt, optInLevel: 'single_opt_in' } as const;
    const changes =
      channel === 'email'
        ? { acceptsMarketing: accepts, emailConsent: consent }
        : { acceptsSms: accepts, smsConsent: consent };
    return this.update(customer, changes, { bump: false });
  }

  pay(order: SimulatedOrder, timing?: Timing): SimulatedOrder {
    return this.#applyOrderChange(order, orderChanges.applyPayment, timing);
  }

  ship(order: SimulatedOrder, shipment: orderChanges.Shipment = {}, timing?: Timing): SimulatedOrder {
    return this.#applyOrderChange(order, orderChanges.createShipmentChange(shipment), timing);
  }

  /** Refunds `amount`, by default the remaining unrefunded total. */
  refund(order: SimulatedOrder, amount?: string, timing?: Timing): SimulatedOrder {
    return this.#applyOrderChange(order, orderChanges.createRefundChange(amount), timing);
  }

  /** Adds a refund whose total is zero until `settleRefunds` is called. */
  addPendingRefund(order: SimulatedOrder, amount: string, timing?: Timing): SimulatedOrder {
    return this.#applyOrderChange(order, orderChanges.createPendingRefundChange(amount), timing);
  }

  settleRefunds(order: SimulatedOrder, timing?: Timing): SimulatedOrder {
    return this.#applyOrderChange(order, orderChanges.applyRefundSettlement, timing);
  }

  /** Replaces the line item at `index` with one of the same value. */
  exchangeLine(order: SimulatedOrder, index: number, timing?: Timing): SimulatedOrder {
    return this.#applyOrderChange(order, orderChanges.createExchangeChange(index), timing);
  }

  /** Adds a marketplace order. All of them have the same relay phone number, and differ only in its extension. */
  addMarketplaceOrder(order: NewRecord<'orders'> = {}): SimulatedOrder {
    const record = this.addOrder({ sourceName: 'amazon', checkoutToken: null, phone: null, ...order });
    const { shippingAddress } = record.details;
    const phone = `${RELAY_PHONE} ext. ${String(10_000 + record.serial)}`;
    const address = shippingAddress && { ...shippingAddress, phone };
    return this.update(record, { billingAddress: address, shippingAddress: address }, { bump: false });
  }

  /** Removes `count` units, by default all, from the line item at `index`. */
  removeLine(order: SimulatedOrder, index: number, count?: number, timing?: Timing): SimulatedOrder {
    return this.#applyOrderChange(order, orderChanges.createLineRemovalChange(index, count), timing);
  }

  cancel(
    order: SimulatedOrder,
    reason: OrderDetails['cancelReason'] = 'customer',
    timing?: Timing,
  ): SimulatedOrder {
    return this.#applyOrderChange(order, orderChanges.createCancellationChange(reason), timing);
  }

  #applyOrderChange(
    order: SimulatedOrder,
    change: orderChanges.OrderChange,
    timing?: Timing,
  ): SimulatedOrder {
    this.update(order, {}, timing);
    return this.update(order, change(order.details, order.updatedAt), { bump: false });
  }

  /** Deletes `record` and appends it to `removals`. A deleted order also appears in the shop's event log. */
  remove<Kind extends Resource>(record: SimulatedRecord<Kind>): void {
    this.collections[record.resource].remove(record);
    this.removals.push({ record, second: toSecond(this.now()) });
  }

  /** Injects `fault` and returns a function that removes it. */
  fail(fault: Fault | FaultChooser, scope?: FaultScope): () => void {
    return this.faults.add(fault, scope);
  }

  clearFaults(): void {
    this.faults.clear();
  }

  /** Creates an App Bridge ID token that is valid for 60 s. */
  idToken(claims: Record<string, unknown> = {}, secret = this.app.secret): string {
    return createIdToken(this, claims, secret);
  }

  /** Returns the signed URL with which the Shopify admin opens `pageUrl`. */
  launchUrl(pageUrl: string): string {
    return buildAdminLaunchUrl(this, pageUrl);
  }

  /** Posts a webhook to `appUrl`. The path defaults to `/webhooks`. */
  sendWebhook(
    appUrl: string,
    topic: string,
    payload: unknown,
    overrides: WebhookOverrides = {},
  ): Promise<{ status: number; body: string }> {
    return postWebhook(this, appUrl, topic, payload, overrides);
  }
}
