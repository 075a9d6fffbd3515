import { z } from 'zod';
import type { PrivacyKind, Resource } from '../../platform/database/prisma.ts';
import { InputError } from '../../platform/errors.ts';
import { parseInput } from '../../platform/parse-input.ts';
import type { Platform } from '../../platform/platform.ts';
import { queuePrivacyRequest } from '../../privacy/requests.ts';
import { hasScope, MERGE_SCOPE } from '../../shopify/scopes.ts';
import { MERGE_TOPIC } from '../../shopify/subscriptions.ts';
import {
  buyerBody,
  mergeBody,
  recordBody,
  scopesBody,
  shopBody,
  shopRedactBody,
} from '../../shopify/webhook-bodies.ts';
import { getShopScopes } from '../../shops/granted-scopes.ts';
import { reportDeletion } from '../../sync/deletions/reports.ts';
import { requestRecordFetch } from '../../sync/runs/request-run.ts';
import { type ShopWebhookContext, recordProfile, recordScopes, recordUninstall } from './shop-changes.ts';
import type { ShopWithDemand } from '../../sync/policies.ts';
import { isTrackingDeletions } from '../../sync/windows.ts';

type Handler = (platform: Platform, context: ShopWebhookContext) => Promise<void>;

/** Validates a webhook body for the shop `domain` and returns its handler. */
type TopicParser = (json: object, domain: string) => Handler;

const shopDomainBodySchema = z.object({ domain: z.string() });

function createTopicParser<Body>(
  schema: z.ZodType<Body>,
  handle: (platform: Platform, context: ShopWebhookContext, body: Body) => Promise<void>,
): TopicParser {
  return (json, domain) => {
    const body = parseInput(schema, json);
    const bodyDomain = shopDomainBodySchema.safeParse(body).data?.domain.toLowerCase() ?? domain;
    if (bodyDomain !== domain)
      throw new InputError(`X-Shopify-Shop-Domain: ${domain} does not match the shop domain in the body`);
    return (platform, context) => handle(platform, context, body);
  };
}

const createPrivacyParser = (kind: PrivacyKind): TopicParser =>
  createTopicParser(buyerBody, (platform, { shopId, webhookId }, { buyer, requestId }) =>
    queuePrivacyRequest(platform, { shopId, webhookId, kind, buyer, shopifyRequestId: requestId }),
  );

const createRecordParser = (resource: Resource, isUpdate?: boolean): TopicParser =>
  createTopicParser(recordBody, (platform, { shopId }, id) =>
    requestRecordFetch(platform, shopId, { resource, id, isUpdate }),
  );

const createDeletionParser = (resource: Resource): TopicParser =>
  createTopicParser(recordBody, async (platform, { shopId, triggeredAt: deletedAt }, recordId) => {
    if (recordId) await reportDeletion(platform, { shopId, resource, recordId, mergedInto: null, deletedAt });
  });

const parseMergeWebhook = createTopicParser(
  mergeBody,
  async (platform, { shopId, triggeredAt: deletedAt }, merge) => {
    if (!merge) return;
    const { deleted: recordId, kept: mergedInto } = merge;
    await reportDeletion(platform, { shopId, resource: 'customers', recordId, mergedInto, deletedAt });
  },
);

/**
 * Handles checkout webhooks, whose body has no id. Tidemark does not subscribe to them, because abandonment depends
 * on elapsed time.
 */
const parseCheckoutWebhook: TopicParser =
  () =>
  (platform, { shopId }) =>
    requestRecordFetch(platform, shopId, { resource: 'checkouts', id: null });

/** Topics that reduce record latency. Used for both API subscriptions and `shopify.app.toml`. */
const RECORD_TOPICS: { name: string; resource: Resource; isUpdate?: boolean }[] = [
  { name: 'orders/create', resource: 'orders' },
  { name: 'orders/updated', resource: 'orders', isUpdate: true },
  { name: 'customers/create', resource: 'customers' },
  { name: 'customers/update', resource: 'customers', isUpdate: true },
];

/** Subscribed only for shops with `milestones` or a CRM. */
const DELETION_TOPICS: typeof RECORD_TOPICS = [
  { name: 'orders/delete', resource: 'orders' },
  { name: 'customers/delete', resource: 'customers' },
];

export function listSubscriptionTopics(shop: ShopWithDemand): string[] {
  const topics = isTrackingDeletions(shop) ? [...RECORD_TOPICS, ...DELETION_TOPICS] : [...RECORD_TOPICS];
  if (isTrackingDeletions(shop) && hasScope(getShopScopes(shop) ?? [], MERGE_SCOPE))
    topics.push({ name: MERGE_TOPIC, resource: 'customers' });
  return topics.flatMap(({ name, resource }) => (shop.resources.includes(resource) ? name : []));
}

/** The topics that every installed app subscribes to. */
export const TOPICS = new Map<string, TopicParser>([
  ['app/uninstalled', createTopicParser(shopBody, recordUninstall)],
  ['app/scopes_update', createTopicParser(scopesBody, recordScopes)],
  ['shop/update', createTopicParser(shopBody, recordProfile)],
  ...RECORD_TOPICS.map(({ name, resource, isUpdate }): [string, TopicParser] => [
    name,
    createRecordParser(resource, isUpdate),
  ]),
  ...DELETION_TOPICS.map(({ name, resource }): [string, TopicParser] => [
    name,
    createDeletionParser(resource),
  ]),
  ['customers/data_request', createPrivacyParser('export_buyer')],
  ['customers/redact', createPrivacyParser('erase_buyer')],
  [
    'shop/redact',
    createTopicParser(shopRedactBody, (platform, { shopId, webhookId }) =>
      queuePrivacyRequest(platform, { shopId, webhookId, kind: 'erase_shop' }),
    ),
  ],
]);

const OTHER_TOPICS = new Map<string, TopicParser>([
  [MERGE_TOPIC, parseMergeWebhook],
  ['checkouts/create', parseCheckoutWebhook],
  ['checkouts/update', parseCheckoutWebhook],
]);

export const findTopicParser = (name: string): TopicParser | undefined =>
  TOPICS.get(name) ?? OTHER_TOPICS.get(name);
