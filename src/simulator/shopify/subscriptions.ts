import { findMissingScope, type Resource } from './records/record.ts';
import { postWebhook, type Sender } from './webhooks.ts';

/** The first attempt and eight retries, which Shopify spreads over four hours. */
const MAX_ATTEMPTS = 9;

export const TOPIC_RESOURCES: Record<string, Resource> = {
  ORDERS_CREATE: 'orders',
  ORDERS_UPDATED: 'orders',
  ORDERS_DELETE: 'orders',
  CUSTOMERS_CREATE: 'customers',
  CUSTOMERS_UPDATE: 'customers',
  CUSTOMERS_DELETE: 'customers',
  CUSTOMERS_MERGE: 'customers',
};

export interface Subscription {
  id: string;
  /** Such as `ORDERS_CREATE`. */
  topic: string;
  uri: string;
  includeFields: string[];
}

export type SubscriptionInput = Pick<Subscription, 'uri'> & Partial<Pick<Subscription, 'includeFields'>>;

interface Result {
  userErrors: { message: string }[];
}

/** The shop members that `Subscriptions` depends on. */
interface Subscriber extends Sender {
  scopes: string[];
  clientSecret: string;
}

const createUserError = (message: string): Result => ({ userErrors: [{ message }] });

/** The webhook subscriptions that the shop's custom app created through the API. */
export class Subscriptions {
  all: Subscription[] = [];
  readonly #shop: Subscriber;
  #createdCount = 0;

  constructor(shop: Subscriber) {
    this.#shop = shop;
  }

  create(topic: string, { uri, includeFields = [] }: SubscriptionInput): Result {
    const resource = TOPIC_RESOURCES[topic];
    const lacksOwnScope = topic === 'CUSTOMERS_MERGE' && !this.#shop.scopes.includes('read_customer_merge');
    if (!resource || findMissingScope(this.#shop, resource) || lacksOwnScope)
      return createUserError('You cannot create a webhook subscription with the specified topic');
    if (!uri.startsWith('https://')) return createUserError('Address protocol http:// is not supported');
    if (this.all.some((other) => other.topic === topic && other.uri === uri))
      return createUserError('Address for this topic has already been taken');
    const id = `gid://shopify/WebhookSubscription/${String(++this.#createdCount)}`;
    this.all.push({ id, topic, uri, includeFields });
    return { userErrors: [] };
  }

  /**
   * Sends `payload` to each subscription of `topic`, and deletes a subscription that fails every attempt. `origin`
   * replaces the origin of the subscription's `uri`.
   */
  async publishWebhook(origin: string, topic: string, payload: Record<string, unknown>): Promise<void> {
    const topicEnum = topic.replace('/', '_').toUpperCase();
    for (const { id, uri, includeFields } of this.all.filter(
      (subscription) => subscription.topic === topicEnum,
    )) {
      const isIncluded = (name: string): boolean =>
        includeFields.length === 0 || includeFields.includes(name);
      const body = Object.fromEntries(Object.entries(payload).filter(([name]) => isIncluded(name)));
      if (!(await this.#deliverWebhook(origin + new URL(uri).pathname, topic, body))) this.delete(id);
    }
  }

  async #deliverWebhook(url: string, topic: string, body: object): Promise<boolean> {
    const overrides = { webhookId: crypto.randomUUID(), secret: this.#shop.clientSecret };
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const response = await postWebhook(this.#shop, url, topic, body, overrides).catch(() => undefined);
      if (response && response.status < 300) return true;
    }
    return false;
  }

  delete(id: string): Result {
    if (!this.all.some((subscription) => subscription.id === id))
      return createUserError('Webhook subscription does not exist');
    this.all = this.all.filter((subscription) => subscription.id !== id);
    return { userErrors: [] };
  }
}
