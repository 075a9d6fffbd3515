import { z } from 'zod';
import type { Resource, ShopifyApi } from '../platform/database/prisma.ts';
import { DAY, SECOND, addMilliseconds } from '../platform/time.ts';
import type { Connection } from './connection.ts';
import { queryGraphql } from './graphql/client.ts';
import { GRAPHQL_NAMES } from './graphql/documents.ts';
import { hasErrorCode } from './errors.ts';
import type { TimeRange } from './reader.ts';
import { fetchRestJson } from './rest/client.ts';
import { formatWireTime } from './wire-values.ts';

type Counter = (connection: Connection, resource: Resource, range: TimeRange) => Promise<number | null>;

export const buildCountDocument = (resource: Resource): string =>
  `query Count($query: String!) { counted: ${GRAPHQL_NAMES[resource].list}Count(query: $query, limit: null) { count precision } }`;

const graphqlResponse = z.object({ counted: z.object({ count: z.int(), precision: z.string() }).nullable() });
const restResponse = z.object({ count: z.int() });

/** Returns false for GraphQL customers, whose date filters may match whole days and so count a wider range. */
export const supportsExactCountRange = (api: ShopifyApi, resource: Resource): boolean =>
  api === 'rest' || resource !== 'customers';

const getLastSecond = (end: Date): Date => addMilliseconds(end, -SECOND);

const COUNTERS: Record<ShopifyApi, Counter> = {
  async graphql(connection, resource, { from, to }) {
    // If the filter has day precision, `<` would exclude the last day.
    const end = supportsExactCountRange('graphql', resource)
      ? `<'${formatWireTime(to)}'`
      : `<='${formatWireTime(getLastSecond(to))}'`;
    const { data } = await queryGraphql(connection, {
      document: buildCountDocument(resource),
      variables: () => ({ query: `created_at:>='${formatWireTime(from)}' AND created_at:${end}` }),
      schema: graphqlResponse,
      resource,
    });
    return data.counted?.precision === 'EXACT' ? data.counted.count : null;
  },
  async rest(connection, resource, { from, to }) {
    if (resource === 'checkouts') return null;
    const filter = {
      ...(resource === 'orders' && { status: 'any' }),
      created_at_min: formatWireTime(from),
      created_at_max: formatWireTime(getLastSecond(to)),
    };
    const { body } = await fetchRestJson(connection, `${resource}/count`, restResponse, {
      params: () => filter,
      resource,
    });
    return body.count;
  },
};

/** Returns Shopify's count of the records created in `range`, or null if the count is unavailable or unreliable. */
export async function fetchRecordCount(
  connection: Connection,
  api: ShopifyApi,
  resource: Resource,
  range: TimeRange,
): Promise<number | null> {
  // A non-zero count for a future range means that Shopify ignored the filter.
  const from = addMilliseconds(connection.options.clock.now, 2 * DAY);
  try {
    const count = await COUNTERS[api](connection, resource, range);
    if (!count) return count;
    return (await COUNTERS[api](connection, resource, { from, to: addMilliseconds(from, 2 * DAY) })) === 0
      ? count
      : null;
  } catch (error) {
    if (hasErrorCode(error, 'refused', 'gone', 'too_heavy')) return null;
    throw error;
  }
}
