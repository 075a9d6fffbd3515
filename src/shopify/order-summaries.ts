import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { minDate, SECOND } from '../platform/time.ts';
import type { Connection } from './connection.ts';
import { hasErrorCode } from './errors.ts';
import { queryGraphql } from './graphql/client.ts';
import { parseListedNode } from './graphql/mapping.ts';
import { LIST_RESPONSES } from './graphql/pages.ts';
import { moneyWithCurrency } from './graphql/sale-parts.ts';
import { buildSearchVariables } from './graphql/search.ts';
import { paginateWindow } from './paginate.ts';
import type { ListPage, PageFetcherFactory } from './paging.ts';
import type { TimeRange } from './reader.ts';
import type { CheckoutData, OrderData, RecoveryOrder } from './records.ts';
import { createLenientSchema, id, optionalText, time } from './wire-values.ts';

// Always uses GraphQL (a token is valid for both APIs), because REST cannot search the orders of several buyers.

export const ORDER_SUMMARIES_DOCUMENT = `query OrderSummaries($after: String, $query: String!, $sortKey: OrderSortKeys!, $reverse: Boolean!) {
  orders(first: 250, after: $after, query: $query, sortKey: $sortKey, reverse: $reverse) {
    nodes { id createdAt updatedAt processedAt name email checkoutToken customer { id } totalPriceSet { shopMoney { amount currencyCode } } }
    pageInfo { hasNextPage endCursor } } }`;

/** Retries are brief, because an outage of the orders query must not delay the checkouts. */
const RETRY = { maxAttempts: 4, delayMs: 250, timeoutMs: 5 * SECOND };

/** The values that identify a buyer. A phone number does not, because marketplace buyers share one. */
export interface BuyerIdentity {
  customerId: string | null;
  emails: string[];
}

export interface OrderSummary extends RecoveryOrder {
  /** The earlier of `createdAt` and `processedAt`, which differ for an imported order. */
  placedAt: Date;
  checkoutToken: string | null;
  buyer: BuyerIdentity;
}

export const getBuyerIdentity = ({ customer, email }: OrderData | CheckoutData): BuyerIdentity => ({
  customerId: customer?.id ?? null,
  emails: [...new Set([email, customer?.email].flatMap((value) => value ?? []))],
});

export const toOrderSummary = (order: OrderData): OrderSummary => ({
  id: order.id,
  name: order.name,
  totalPrice: order.totalPrice,
  currency: order.currency,
  placedAt: minDate(new Date(order.createdAt), new Date(order.processedAt ?? order.createdAt)),
  checkoutToken: order.checkoutToken,
  buyer: getBuyerIdentity(order),
});

const orderSummary = z
  .object({
    id,
    createdAt: time,
    processedAt: createLenientSchema(time),
    name: optionalText,
    email: optionalText,
    checkoutToken: optionalText,
    customer: createLenientSchema(z.object({ id })),
    totalPriceSet: z.object({ shopMoney: moneyWithCurrency }),
  })
  .transform((raw): OrderSummary => ({
    id: raw.id,
    name: raw.name,
    totalPrice: raw.totalPriceSet.shopMoney.amount,
    currency: raw.totalPriceSet.shopMoney.currencyCode,
    placedAt: minDate(raw.createdAt, raw.processedAt ?? raw.createdAt),
    checkoutToken: raw.checkoutToken,
    buyer: { customerId: raw.customer?.id ?? null, emails: raw.email ? [raw.email] : [] },
  }));

const quoteValue = (value: string): string => (/^\w+$/.test(value) ? value : JSON.stringify(value));

function buildBuyerFilter(buyers: BuyerIdentity[]): string {
  const terms = buyers.flatMap(({ customerId, emails }) => [
    ...(customerId ? [`customer_id:${quoteValue(customerId)}`] : []),
    ...emails.map((email) => `email:${quoteValue(email)}`),
  ]);
  return `(${[...new Set(terms)].join(' OR ')})`;
}

type SummaryPage = ListPage & { orders: OrderSummary[] };

async function fetchSummaryPage(connection: Connection, variables: object): Promise<SummaryPage> {
  const deadline = performance.now() + RETRY.timeoutMs;
  for (let attempt = 1; ; attempt++) {
    try {
      const { data } = await queryGraphql(connection, {
        document: ORDER_SUMMARIES_DOCUMENT,
        variables: () => ({ ...variables }),
        schema: LIST_RESPONSES.orders,
        resource: 'orders',
        allowsRecordErrors: true,
        singleAttemptTimeoutMs: RETRY.timeoutMs,
      });
      const orders = data.nodes.flatMap((node) => orderSummary.safeParse(node).data ?? []);
      return { listed: data.nodes.map(parseListedNode), next: data.next, orders };
    } catch (error) {
      const isRetryable =
        hasErrorCode(error, 'throttled') ||
        (hasErrorCode(error, 'unavailable') && performance.now() < deadline);
      if (!isRetryable || attempt === RETRY.maxAttempts) throw error;
      await sleep(RETRY.delayMs, undefined, { signal: connection.options.signal });
    }
  }
}

/**
 * Yields the orders created in `range`, page by page. `buyers` narrows the search, but Shopify may also return the
 * orders of others.
 */
export async function* listOrderSummaries(
  connection: Connection,
  range: TimeRange,
  buyers?: BuyerIdentity[],
): AsyncGenerator<OrderSummary[]> {
  const createPageFetcher: PageFetcherFactory<SummaryPage> = (search) => (after) => {
    const variables = buildSearchVariables(search);
    const query = buyers ? `${variables.query} AND ${buildBuyerFilter(buyers)}` : variables.query;
    return fetchSummaryPage(connection, { ...variables, query, after });
  };
  const window = { ...range, field: 'createdAt' } as const;
  for await (const page of paginateWindow({ createPageFetcher, guaranteesOrder: true }, window, 'createdAt'))
    yield page.orders;
}
