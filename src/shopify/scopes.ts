import type { Resource } from '../platform/database/prisma.ts';
import { DAY, addMilliseconds } from '../platform/time.ts';
import { ShopifyError } from './errors.ts';
import { parsePersonalDataLimit } from './withholding.ts';

/** The minimum scope for each resource. Abandoned checkouts require `read_orders`, not `read_checkouts`. */
export const SCOPE_BY_RESOURCE: Record<Resource, string> = {
  checkouts: 'read_orders',
  orders: 'read_orders',
  customers: 'read_customers',
};

/** Optional. Required for a line item's product, variant and image in GraphQL. */
export const PRODUCT_SCOPE = 'read_products';

/** Optional. Required for customer merge webhooks. */
export const MERGE_SCOPE = 'read_customer_merge';

/** Returns whether `grantedScopes` includes `scope`. A write scope implies its read scope. */
export const hasScope = (grantedScopes: string[], scope: string): boolean =>
  grantedScopes.includes(scope) || grantedScopes.includes(scope.replace(/^read_/, 'write_'));

/** Extracts only the scope name from `message`, because the rest can contain record data. */
export const extractScopeName = (message: string): string | null =>
  /\b(?:read|write)_[a-z_]{1,60}\b/.exec(message)?.[0] ?? null;

export function createAccessDeniedError(
  resource: Resource,
  { message, status }: { message: string; status: number },
): ShopifyError {
  const statusLabel = status === 200 ? 'ACCESS_DENIED, the GraphQL form of 403' : `HTTP ${status}`;
  const scope = extractScopeName(message) ?? SCOPE_BY_RESOURCE[resource];
  const limit = parsePersonalDataLimit([message]);
  if (limit === 'plan_limit')
    return new ShopifyError(
      limit,
      `The shop’s plan does not let this app read ${resource} (${statusLabel})`,
      {
        status,
      },
    );
  return limit
    ? new ShopifyError('not_approved', `The app is not approved to read ${resource} (${statusLabel})`, {
        status,
      })
    : new ShopifyError('forbidden', `Reading ${resource} needs the scope ${scope} (${statusLabel})`, {
        status,
      });
}

const ORDERS_VISIBLE_DAYS = 60;
const CHECKOUT_RETENTION_DAYS = 90;

/**
 * Returns the creation time before which Shopify silently omits records of `resource`, or null if there is no
 * limit.
 */
export function getOldestVisibleTime(
  resource: Resource,
  grantedScopes: string[] | null,
  now: Date,
): Date | null {
  if (resource === 'checkouts') return addMilliseconds(now, -CHECKOUT_RETENTION_DAYS * DAY);
  const isLimited = resource === 'orders' && !hasScope(grantedScopes ?? [], 'read_all_orders');
  return isLimited ? addMilliseconds(now, -ORDERS_VISIBLE_DAYS * DAY) : null;
}

export const describeHistoryLimit = (resource: Resource): string =>
  resource === 'orders'
    ? `Without the scope read_all_orders, Shopify hides orders created over ${ORDERS_VISIBLE_DAYS} days ago.`
    : 'Shopify keeps abandoned checkouts for about three months, so older ones cannot be read.';
