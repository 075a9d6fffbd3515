import type { IdStyle } from './records/ids.ts';
import type { SimulatedRecord } from './records/record.ts';
import type { SortKey } from './records/sorted-index.ts';

export const API_VERSION = '2026-10';

export interface BucketLimit {
  size: number;
  perSecond: number;
}

interface RateLimits {
  graphql: BucketLimit;
  rest: BucketLimit;
}

const PLANS = {
  standard: { graphql: { size: 2000, perSecond: 100 }, rest: { size: 40, perSecond: 2 } },
  plus: { graphql: { size: 20_000, perSecond: 1000 }, rest: { size: 400, perSecond: 20 } },
  unlimited: { graphql: { size: 1e9, perSecond: 1e9 }, rest: { size: 1e9, perSecond: 1e9 } },
} satisfies Record<string, RateLimits>;

export type ProtectedData = 'name' | 'email' | 'phone' | 'address' | 'recoveryUrl';

/** Behavior options of one shop, mutable at any time. `createDefaultBehavior` has the defaults. */
export interface Behavior {
  /** `frozen` returns 402, `fraudulent` 403, `gone` 404 and `locked` 423. */
  status: 'open' | 'frozen' | 'fraudulent' | 'gone' | 'locked';
  /** Offsets the shop's clock, and so the `Date` header and the timestamps of new records. */
  clockSkewSeconds: number;
  /** Delays every response. */
  latencyMs: number;
  /** Overrides the `X-Shopify-API-Version` header. */
  servedVersion: string | null;
  /** Sets the `X-Shopify-API-Deprecated-Reason` header. */
  deprecatedReason: string | null;

  rateLimits: keyof typeof PLANS | Partial<RateLimits>;
  /** A query with a higher requested cost gets `MAX_COST_EXCEEDED`. */
  maxQueryCost: number;
  /** If false, a `THROTTLED` response has no cost block. */
  costWhenThrottled: boolean;
  /** A request for a larger page gets 504. */
  timeoutAbovePageSize: number;
  /** A page that starts past this many records gets an error. */
  pagingCap: number;
  /** If true, the list ends at `pagingCap` without an error. */
  silentPagingCap: boolean;

  /** New ids are digits in no order (`unordered`), ascending (`rising`), or alphanumeric (`text`). */
  ids: IdStyle;
  /** Whether `since_id`, `id:>=` and `sortKey: ID` work, get an error, or have no effect. */
  pagingById: 'works' | 'refused' | 'ignored';

  /** Searches miss newer records, and match newer edits by the old timestamp. Reads by id do not lag. */
  indexLagSeconds: number;
  /** Searches omit each record for which this returns true. */
  omitRow: ((record: SimulatedRecord, sortKey: SortKey) => boolean) | null;
  /** If true, GraphQL filters customers' `updated_at` by whole days in the shop's time zone. */
  wholeDayCustomerFilter: boolean;
  /** Search filters that have no effect. */
  ignoredFilters: ('created_at' | 'updated_at' | 'id')[];
  /** If false, GraphQL reports no ignored filter, even with the search debug header. */
  searchWarnings: boolean;
  /** If true, REST lists the newest record first, regardless of `order`. */
  ignoreRestOrder: boolean;
  /** The `status` under which REST lists recovered checkouts. */
  recoveredCheckoutsUnder: 'open' | 'closed';
  /** Older checkouts are deleted. Orders are hidden after 60 days without `read_all_orders`. */
  checkoutRetentionDays: number;
  /** If false, the event log is null on GraphQL and returns 403 on REST. */
  hasEventLog: boolean;

  /** Returned as null, with errors only on GraphQL. `recoveryUrl` makes the whole response null. */
  withheld: ProtectedData[];
  /** The cause that those errors name. */
  withheldBy: 'approval' | 'plan';
  /** Whether REST returns a withheld field as null or omits it. */
  withheldOnRest: 'null' | 'absent';
  /** If false, those errors lack the code `ACCESS_DENIED`. */
  codeWhenWithheld: boolean;
  /** If true, a line's `image` is denied even with `read_products`. */
  deniesImages: boolean;

  /** This and the next two are token lifetimes. */
  accessTokenSeconds: number;
  refreshTokenSeconds: number;
  clientCredentialsSeconds: number;
  /** If true, a token response lacks `expires_in`. */
  omitExpiresIn: boolean;
  /** The error for an invalid refresh token. `html` is a web page. */
  invalidRefreshResponse: 'invalid_request' | 'invalid_grant' | 'html';
}

export function createDefaultBehavior(): Behavior {
  return {
    status: 'open',
    clockSkewSeconds: 0,
    latencyMs: 0,
    servedVersion: null,
    deprecatedReason: null,
    rateLimits: 'standard',
    maxQueryCost: 1000,
    costWhenThrottled: true,
    timeoutAbovePageSize: Infinity,
    pagingCap: 25_000,
    silentPagingCap: false,
    ids: 'unordered',
    pagingById: 'works',
    indexLagSeconds: 0,
    omitRow: null,
    wholeDayCustomerFilter: true,
    ignoredFilters: [],
    searchWarnings: true,
    ignoreRestOrder: false,
    recoveredCheckoutsUnder: 'closed',
    hasEventLog: true,
    checkoutRetentionDays: 90,
    withheld: [],
    withheldBy: 'approval',
    withheldOnRest: 'null',
    codeWhenWithheld: true,
    deniesImages: false,
    accessTokenSeconds: 3600,
    refreshTokenSeconds: 90 * 86_400,
    clientCredentialsSeconds: 86_399,
    omitExpiresIn: false,
    invalidRefreshResponse: 'invalid_request',
  };
}

export function getBucketLimit({ rateLimits }: Behavior, api: keyof RateLimits): BucketLimit {
  return typeof rateLimits === 'string' ? PLANS[rateLimits][api] : (rateLimits[api] ?? PLANS.standard[api]);
}
