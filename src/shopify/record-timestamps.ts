import { z } from 'zod';
import type { Resource } from '../platform/database/prisma.ts';
import type { Connection } from './connection.ts';
import { fetchNodesByIds } from './graphql/by-ids.ts';
import { queryGraphql } from './graphql/client.ts';
import {
  buildNodeTimestampsDocument,
  buildNodesTimestampsDocument,
  GRAPHQL_NAMES,
} from './graphql/documents.ts';
import { parseListedNode } from './graphql/mapping.ts';
import type { ListedRecord } from './reader.ts';

const nodeResponse = z.object({ node: z.looseObject({}).nullable() });

/** Fetches the timestamps of `ids` through GraphQL, at one point each. Omits records that Shopify does not return. */
export async function fetchTimestamps(
  connection: Connection,
  resource: Resource,
  ids: string[],
): Promise<ListedRecord[]> {
  const options = { resource, allowsRecordErrors: true };
  // One object is documented to cost one point; the overhead of a list is not documented.
  if (ids.length === 1) {
    const { data } = await queryGraphql(connection, {
      ...options,
      document: buildNodeTimestampsDocument(resource),
      variables: () => ({ id: `gid://shopify/${GRAPHQL_NAMES[resource].type}/${String(ids[0])}` }),
      schema: nodeResponse,
    });
    return data.node ? [parseListedNode(data.node)] : [];
  }
  const query = { ...options, document: buildNodesTimestampsDocument(resource) };
  const results = await Array.fromAsync(fetchNodesByIds(connection, query, ids));
  return results.flatMap(({ node }) => (node ? parseListedNode(node) : []));
}
