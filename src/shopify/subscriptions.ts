import { z } from 'zod';
import type { Connection } from './connection.ts';
import { queryGraphql } from './graphql/client.ts';
import { ShopifyError } from './errors.ts';
import { parsePersonalDataLimit } from './withholding.ts';

// Always uses GraphQL, regardless of the shop's `api` setting: a token is valid for both APIs.

/**
 * Excludes buyer data from webhook bodies. `updated_at` is included because Shopify deduplicates identical bodies.
 */
const INCLUDED_FIELDS = ['id', 'admin_graphql_api_id', 'updated_at'];

/** This topic's body has none of `INCLUDED_FIELDS` and no buyer data. */
export const MERGE_TOPIC = 'customers/merge';

export const SUBSCRIPTION_DOCUMENTS = {
  list: 'query Subscriptions { webhookSubscriptions(first: 250) { nodes { id topic uri } } }',
  create: `mutation Subscribe($topic: WebhookSubscriptionTopic!, $subscription: WebhookSubscriptionInput!) {
    outcome: webhookSubscriptionCreate(topic: $topic, webhookSubscription: $subscription) { userErrors { message } } }`,
  delete: `mutation Unsubscribe($id: ID!) {
    outcome: webhookSubscriptionDelete(id: $id) { userErrors { message } } }`,
};

const subscription = z.object({ id: z.string(), topic: z.string(), uri: z.string() });
const listResponse = z.object({ webhookSubscriptions: z.object({ nodes: z.array(subscription) }) });
const mutationResponse = z.object({
  outcome: z.object({ userErrors: z.array(z.object({ message: z.string() })) }),
});

export type Subscription = z.infer<typeof subscription>;

/** Converts `topic` to its GraphQL enum value: `orders/create` becomes `ORDERS_CREATE`. */
export const toTopicEnum = (topic: string): string => topic.replace('/', '_').toUpperCase();

/** Lists the subscriptions that the token's app created through the API, including those of other programs. */
export async function listSubscriptions(connection: Connection): Promise<Subscription[]> {
  const { data } = await queryGraphql(connection, {
    document: SUBSCRIPTION_DOCUMENTS.list,
    schema: listResponse,
  });
  return data.webhookSubscriptions.nodes;
}

/**
 * Runs a mutation and returns its `userErrors`. Already-applied errors are omitted, because a mutation is retried
 * if its response is lost.
 */
async function runMutation(
  connection: Connection,
  document: string,
  variables: Record<string, unknown>,
): Promise<string[]> {
  const { data } = await queryGraphql(connection, {
    document,
    variables: () => variables,
    schema: mutationResponse,
  });
  return data.outcome.userErrors
    .map(({ message }) => message)
    .filter((message) => !/already been taken|does not exist/i.test(message));
}

function describeUserErrors(userErrors: string[]): string {
  if (parsePersonalDataLimit(userErrors)) return 'the app may not read protected customer data';
  if (userErrors.some((message) => /address|uri/i.test(message))) return 'it does not accept the address';
  return 'the app may lack its scope';
}

export async function createSubscription(connection: Connection, topic: string, uri: string): Promise<void> {
  const userErrors = await runMutation(connection, SUBSCRIPTION_DOCUMENTS.create, {
    topic: toTopicEnum(topic),
    subscription: topic === MERGE_TOPIC ? { uri } : { uri, includeFields: INCLUDED_FIELDS },
  });
  if (userErrors.length > 0)
    throw new ShopifyError(
      'refused',
      `Shopify rejected the topic ${topic}, since ${describeUserErrors(userErrors)}`,
    );
}

export async function deleteSubscription(connection: Connection, { id }: Subscription): Promise<void> {
  const userErrors = await runMutation(connection, SUBSCRIPTION_DOCUMENTS.delete, { id });
  if (userErrors.length > 0)
    throw new ShopifyError('refused', `Shopify rejected the deletion of subscription ${id}`);
}
