import { z } from 'zod';
import { maxDate } from '../platform/time.ts';
import type { Connection } from './connection.ts';
import { fetchNodesByIds } from './graphql/by-ids.ts';
import { hasErrorCode } from './errors.ts';
import { createLenientListSchema, time } from './wire-values.ts';

// Always uses GraphQL (a token is valid for both APIs), because REST needs one request per order.

export const PAYMENTS_DOCUMENT = `query Payments($ids: [ID!]!) {
  nodes(ids: $ids) { ... on Order { transactions { kind status processedAt } } } }`;

const payment = z
  .object({ kind: z.enum(['SALE', 'CAPTURE']), status: z.literal('SUCCESS'), processedAt: time })
  .transform(({ processedAt }) => processedAt);

const payments = createLenientListSchema(payment);

/** Returns the time of the last successful payment for each order in `ids`. Orders without one are omitted. */
export async function fetchPaymentTimes(connection: Connection, ids: string[]): Promise<Map<string, Date>> {
  const times = new Map<string, Date>();
  const query = { resource: 'orders', document: PAYMENTS_DOCUMENT, allowsRecordErrors: true } as const;
  try {
    for await (const { id, node } of fetchNodesByIds(connection, query, ids)) {
      const processedTimes = payments.parse(node?.transactions);
      if (processedTimes.length > 0) times.set(id, processedTimes.reduce(maxDate));
    }
  } catch (error) {
    // These errors are permanent and must not block forwarding of the orders.
    if (!hasErrorCode(error, 'refused', 'forbidden', 'not_approved', 'plan_limit', 'too_heavy')) throw error;
  }
  return times;
}
