import type { Resource } from '../../platform/database/prisma.ts';
import type { Connection } from '../connection.ts';
import { PageSize } from '../page-size.ts';
import { createInvalidResponseError } from '../transport.ts';
import { queryGraphql } from './client.ts';
import { GRAPHQL_NAMES } from './documents.ts';
import { nodesResponse } from './pages.ts';
import type { ErrorHandlingOptions } from './response.ts';

export interface NodeById {
  id: string;
  node: Record<string, unknown> | null;
  /** True if the response that contained this node had an access denial. */
  isWithheld: boolean;
}

/** Yields the node for each of `ids`. Sends `query.document`, which takes `$ids`, in batches of adaptive size. */
export async function* fetchNodesByIds(
  connection: Connection,
  query: ErrorHandlingOptions & { resource: Resource; document: string },
  ids: string[],
): AsyncGenerator<NodeById> {
  const size = new PageSize();
  for (let start = 0; start < ids.length;) {
    let requestedIds: string[] = [];
    const { data, withheld } = await queryGraphql(connection, {
      ...query,
      variables() {
        requestedIds = ids.slice(start, start + size.value);
        return { ids: requestedIds.map((id) => `gid://shopify/${GRAPHQL_NAMES[query.resource].type}/${id}`) };
      },
      schema: nodesResponse,
      size,
    });
    if (data.nodes.length !== requestedIds.length) throw createInvalidResponseError();
    yield* requestedIds.map((id, index) => ({ id, node: data.nodes[index] ?? null, isWithheld: !!withheld }));
    start += requestedIds.length;
  }
}
