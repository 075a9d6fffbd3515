import { type CrmObject, ObjectTable } from './object-table.ts';
import { OBJECT_TYPES, type ObjectType, type Properties } from './properties.ts';

export const FREE_PLAN = {
  contacts: 1000,
  customProperties: 10,
  requestsPer10s: 100,
  requestsPerDay: 250_000,
  searchesPerSecond: 5,
};

/** The scopes available to an access token on the free plan. */
const FREE_SCOPES = [
  ...OBJECT_TYPES.flatMap((type) => [`crm.objects.${type}.read`, `crm.objects.${type}.write`]),
  ...['contacts', 'orders', 'carts'].map((type) => `crm.schemas.${type}.write`),
  'communication_preferences.read_write',
];

export interface Pipeline {
  id: string;
  stages: { id: string; label: string; metadata: { state: 'OPEN' | 'CLOSED' } }[];
}

const createOrderPipeline = (): Pipeline => ({
  id: 'order-pipeline',
  stages: ['Open', 'Processed', 'Shipped', 'Delivered', 'Cancelled'].map((label, index) => ({
    id: `stage-${label.toLowerCase()}`,
    label,
    metadata: { state: index < 3 ? 'OPEN' : 'CLOSED' },
  })),
});

export interface AccountOptions {
  portalId?: number;
  timeZone?: string;
  /** The enabled currency codes. Any other code is rejected. */
  currencies?: string[];
  scopes?: string[];
  plan?: Partial<typeof FREE_PLAN>;
}

export interface SubscriptionStatus {
  status: 'SUBSCRIBED' | 'UNSUBSCRIBED' | 'NOT_SPECIFIED';
  timestamp: Date;
  legalBasisExplanation?: string;
}

export interface SubscriptionType {
  id: string;
  name: string;
  /** Absent or empty for many custom types. */
  purpose?: string;
  isActive: boolean;
  isDefault: boolean;
  isInternal?: boolean;
}

interface PlainObject {
  id: string;
  properties: Properties;
}

export interface PlainPurchase extends PlainObject {
  contacts: PlainObject[];
  lineItems: PlainObject[];
}

const toPlainObject = ({ id, properties }: CrmObject): PlainObject => ({ id, properties });

/** A HubSpot account. Tests may change its settings at any time to simulate an administrator. */
export class Account {
  readonly portalId: number;
  readonly timeZone: string;
  readonly currencies: string[];
  readonly scopes: Set<string>;
  readonly plan: typeof FREE_PLAN;
  readonly tables: Record<ObjectType, ObjectTable>;
  /** An account may have none. */
  readonly orderPipelines = [createOrderPipeline()];
  /** Some free accounts cannot create line item properties. */
  canCreateLineItemProperties = true;
  readonly subscriptionTypes: SubscriptionType[] = [
    { id: '7001', name: 'One to One', purpose: 'Sales', isActive: true, isDefault: true, isInternal: true },
    { id: '7002', name: 'Marketing Information', purpose: 'Marketing', isActive: true, isDefault: true },
  ];
  /** Keyed by email address, then by subscription type name. Statuses are independent of contacts. */
  readonly subscriptions = new Map<string, Map<string, SubscriptionStatus>>();
  /** Permanently deleted email addresses. */
  readonly blocklist = new Set<string>();
  /** Email addresses whose status writes fail inside a response with HTTP 200. */
  readonly failingSubscribers = new Set<string>();
  /** Object writes return HTTP 423 until this time, in epoch milliseconds. */
  lockedUntil = 0;
  /** A merge that involves more contacts than this, including earlier merges, returns HTTP 414. */
  maxMergedIdentities = 250;
  readonly now: () => Date;

  constructor(options: AccountOptions, now: () => Date) {
    this.portalId = options.portalId ?? 4_815_162;
    this.timeZone = options.timeZone ?? 'America/New_York';
    this.currencies = options.currencies ?? ['USD'];
    this.scopes = new Set(options.scopes ?? FREE_SCOPES);
    this.plan = { ...FREE_PLAN, ...options.plan };
    this.now = now;
    let lastId = 90_000_000_000;
    const createTable = (type: ObjectType): ObjectTable => new ObjectTable(type, () => String(++lastId), now);
    this.tables = {
      contacts: createTable('contacts'),
      orders: createTable('orders'),
      carts: createTable('carts'),
      line_items: createTable('line_items'),
    };
  }

  get contacts(): PlainObject[] {
    return [...this.tables.contacts.objects.values()].map(toPlainObject);
  }

  get orders(): PlainPurchase[] {
    return this.#listPurchases('orders');
  }

  get carts(): PlainPurchase[] {
    return this.#listPurchases('carts');
  }

  get lineItems(): PlainObject[] {
    return [...this.tables.line_items.objects.values()].map(toPlainObject);
  }

  setSubscription(
    email: string,
    typeName: string,
    subscription: Omit<SubscriptionStatus, 'timestamp'>,
  ): void {
    const statuses = this.subscriptions.get(email.toLowerCase()) ?? new Map<string, SubscriptionStatus>();
    this.subscriptions.set(
      email.toLowerCase(),
      statuses.set(typeName, { ...subscription, timestamp: this.now() }),
    );
  }

  #listPurchases(type: ObjectType): PlainPurchase[] {
    return [...this.tables[type].objects.values()].map((purchase) => {
      const associated = Object.groupBy(purchase.associated, (object) => object.type);
      return {
        ...toPlainObject(purchase),
        contacts: associated.contacts?.map(toPlainObject) ?? [],
        lineItems: associated.line_items?.map(toPlainObject) ?? [],
      };
    });
  }
}
