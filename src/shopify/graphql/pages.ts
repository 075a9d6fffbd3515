import { z } from 'zod';
import type { Resource } from '../../platform/database/prisma.ts';
import { GRAPHQL_NAMES } from './documents.ts';

/** One page of a connection. `next` is null on the last. */
export const connectionPage = z
  .object({
    nodes: z.array(z.looseObject({})),
    pageInfo: z.object({ hasNextPage: z.boolean(), endCursor: z.string().nullish() }),
  })
  .refine(({ pageInfo }) => !pageInfo.hasNextPage || Boolean(pageInfo.endCursor))
  .transform(({ nodes, pageInfo }) => ({
    nodes,
    next: pageInfo.hasNextPage ? (pageInfo.endCursor ?? null) : null,
  }));

type ConnectionPage = z.output<typeof connectionPage>;

// Compiled, because an uncompiled transform retains the page until the next major GC.
const createListResponseSchema = (resource: Resource): z.ZodType<ConnectionPage> =>
  z.compile(
    z
      .record(z.string(), z.unknown())
      .transform((data) => data[GRAPHQL_NAMES[resource].list])
      .pipe(connectionPage),
  );

/** Schemas that extract each resource's connection from a response's `data`. */
export const LIST_RESPONSES: Record<Resource, z.ZodType<ConnectionPage>> = {
  orders: createListResponseSchema('orders'),
  customers: createListResponseSchema('customers'),
  checkouts: createListResponseSchema('checkouts'),
};

/** The response to a `nodes(ids:)` query. An entry is null if the record was not returned. */
export const nodesResponse = z.object({ nodes: z.array(z.looseObject({}).nullable()) });
