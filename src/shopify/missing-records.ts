import type { Resource } from '../platform/database/prisma.ts';
import type { Connection } from './connection.ts';
import { fetchNodesByIds } from './graphql/by-ids.ts';
import { GRAPHQL_NAMES } from './graphql/documents.ts';

// Always uses GraphQL (a token is valid for both APIs): REST lists can omit existing records and return spurious
// 404s.

/** Excludes checkouts, which Shopify purges automatically. */
export type DeletableResource = 'orders' | 'customers';

export const isDeletable = (resource: Resource): resource is DeletableResource =>
  resource === 'orders' || resource === 'customers';

export const buildExistenceDocument = (resource: DeletableResource): string =>
  `query Existing($ids: [ID!]!) { nodes(ids: $ids) { ... on ${GRAPHQL_NAMES[resource].type} { id } } }`;

/** Returns the `ids` that resolve to null in an error-free response. Each is deleted or inaccessible to the app. */
export async function findMissingIds(
  connection: Connection,
  resource: DeletableResource,
  ids: string[],
): Promise<Set<string>> {
  const missing = new Set<string>();
  const query = { resource, document: buildExistenceDocument(resource) };
  for await (const { id, node, isWithheld } of fetchNodesByIds(connection, query, ids))
    if (!node && !isWithheld) missing.add(id);
  return missing;
}
