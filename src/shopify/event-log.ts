import { z } from 'zod';
import type { ShopifyApi } from '../platform/database/prisma.ts';
import { maxDate } from '../platform/time.ts';
import type { Connection } from './connection.ts';
import { queryGraphql } from './graphql/client.ts';
import { connectionPage } from './graphql/pages.ts';
import { PageSize } from './page-size.ts';
import { followCursors, type PageFetcher, type ListPage } from './paging.ts';
import { ShopifyError } from './errors.ts';
import { type Filter, fetchRestJson } from './rest/client.ts';
import { id, time, formatWireTime } from './wire-values.ts';

// Shopify retains order deletion events for one year. It is not known to log customer deletions.

export interface LoggedDeletion {
  id: string;
  at: Date;
}

interface LogPage extends ListPage {
  deletions: LoggedDeletion[];
}

export const EVENT_LOG_DOCUMENT = `query Deletions($first: Int!, $query: String!, $after: String) {
  events(first: $first, after: $after, query: $query, sortKey: CREATED_AT) {
    nodes { action createdAt ... on BasicEvent { subjectId subjectType } } pageInfo { hasNextPage endCursor } } }`;

// Shopify may ignore a filter, so the action and subject type of each entry are validated.
const graphqlEntry = z
  .object({ action: z.literal('destroy'), subjectType: z.literal('ORDER'), subjectId: id, createdAt: time })
  .transform((entry) => ({ id: entry.subjectId, at: entry.createdAt }));
const restEntry = z
  .object({ verb: z.literal('destroy'), subject_type: z.literal('Order'), subject_id: id, created_at: time })
  .transform((entry) => ({ id: entry.subject_id, at: entry.created_at }));

const graphqlResponse = z.object({ events: connectionPage.nullable() });
const restResponse = z.object({ events: z.array(z.unknown()) });

const toLogPage = (rows: unknown[], entry: z.ZodType<LoggedDeletion>, next: string | null): LogPage => ({
  deletions: rows.flatMap((row) => entry.safeParse(row).data ?? []),
  // Placeholder entries, used only to count the pagination depth.
  listed: rows.map(() => ({ id: '', timestamps: null })),
  next,
});

const LOG_READERS: Record<
  ShopifyApi,
  (connection: Connection, from: Date, size: PageSize) => PageFetcher<LogPage>
> = {
  graphql: (connection, from, size) => async (after) => {
    const query = `action:destroy AND subject_type:ORDER AND created_at:>='${formatWireTime(from)}'`;
    const { data } = await queryGraphql(connection, {
      document: EVENT_LOG_DOCUMENT,
      variables: () => ({ first: size.value, query, after }),
      size,
      schema: graphqlResponse,
    });
    if (!data.events)
      throw new ShopifyError('refused', 'Shopify returned null for the event log (`events`)', {
        status: 200,
      });
    return toLogPage(data.events.nodes, graphqlEntry, data.events.next);
  },
  rest: (connection, from, size) => async (after) => {
    const params = (): Filter => ({
      limit: String(size.value),
      ...(after === null
        ? { filter: 'Order', verb: 'destroy', created_at_min: formatWireTime(from) }
        : { page_info: after }),
    });
    const { body, pageInfo } = await fetchRestJson(connection, 'events', restResponse, {
      params,
      size,
      resource: 'orders',
    });
    return toLogPage(body.events, restEntry, pageInfo);
  },
};

/** Yields pages of the orders deleted since `from`. Pages may include duplicates and earlier deletions. */
export async function* listDeletedOrders(
  connection: Connection,
  api: ShopifyApi,
  from: Date,
): AsyncGenerator<LoggedDeletion[]> {
  const pages = followCursors(LOG_READERS[api](connection, from, new PageSize()));
  let [latestTime, isInOrder] = [from, true];
  let step = await pages.next();
  for (; !step.done; step = await pages.next()) {
    for (const { at } of step.value.deletions) {
      isInOrder &&= at >= latestTime;
      latestTime = maxDate(latestTime, at);
    }
    yield step.value.deletions;
  }
  if (step.value) return;
  if (!isInOrder || latestTime <= from)
    throw new ShopifyError(
      'refused',
      `Shopify stopped paging its event log, and pagination cannot resume after ${formatWireTime(from)}`,
    );
  yield* listDeletedOrders(connection, api, latestTime);
}
