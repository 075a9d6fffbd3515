import { PROXY_FIX, TLS_FIX } from '../platform/network/network-error.ts';

/** The remediation advice for each error code of a shop read. */
export const ERROR_FIXES = {
  unauthorized: 'Reconnect the shop: install the app on it again, or enter new credentials.',
  forbidden: 'Grant the app the missing scope and reconnect the shop, or stop polling this resource.',
  not_approved:
    'Request access to protected customer data for the app, under API access requests in its Shopify dashboard.',
  plan_limit:
    'Requesting approval does not help: on this plan, an app that the shop created itself cannot read personal data. Have the shop install an app of yours with custom distribution, or move to the Grow plan or above.',
  blocked: 'Shopify has blocked access to the shop. Its owner should contact Shopify Support.',
  frozen: 'The shop’s owner has to pay the outstanding Shopify bill. Tidemark retries every 15 minutes.',
  locked: 'The shop’s owner should contact Shopify Support. Tidemark retries every 15 minutes.',
  gone: 'Check that the shop still exists, and remove it if not. Tidemark retries every 15 minutes.',
  throttled:
    'Nothing is lost. If throttling persists, poll less often or stop other programs that use the same credentials.',
  unavailable:
    'Nothing is lost: the next poll reads the same time range again. If the error persists, check shopifystatus.com.',
  proxy_failed: `Nothing is lost. ${PROXY_FIX}`,
  tls_failed: `Nothing is lost. ${TLS_FIX}`,
  too_heavy:
    'Nothing is lost. The request failed even at page size 1; if the error persists, switch the shop to the other API.',
  refused:
    'Shopify no longer accepts a request that Tidemark sends. Upgrade Tidemark, or switch the shop to the other API.',
  internal: 'Nothing is lost: the next poll reads the same time range again. See the log for details.',
  cancelled: 'Resume the run. A backfill continues from its last checkpoint.',
} as const;

export type ShopifyErrorCode = keyof typeof ERROR_FIXES;

/** The incident code for a shop whose polls succeed but whose sweeps fail. */
export const SWEEP_FAILED = 'sweep_failed';

export const SWEEP_FIX =
  'Polls continue, but records that Shopify indexes late are missing until a sweep succeeds. Tidemark retries; if the error persists, switch the shop to the other API.';

const FIX_BY_CODE = new Map<string | null, string>(Object.entries(ERROR_FIXES));

export const getErrorFix = (code: string | null): string | null => FIX_BY_CODE.get(code) ?? null;

/** A failed Shopify request. `message` never quotes the response, so it contains no secret or buyer data. */
export class ShopifyError extends Error {
  readonly code: ShopifyErrorCode;
  /** The HTTP status, or null if there was no response. */
  readonly status: number | null;
  /** The retry delay that Shopify requested. */
  readonly retryAfterMs: number | undefined;
  /** True if a smaller page may succeed. Shopify often returns an internal error for a page that is too expensive. */
  readonly mayExceedQueryLimit: boolean;

  constructor(
    code: ShopifyErrorCode,
    message: string,
    details: { status?: number; retryAfterMs?: number; isInternalError?: boolean } = {},
  ) {
    super(message);
    this.code = code;
    this.status = details.status ?? null;
    this.retryAfterMs = details.retryAfterMs;
    this.mayExceedQueryLimit = code === 'too_heavy' || details.isInternalError === true;
  }
}

export const hasErrorCode = <Code extends ShopifyErrorCode>(
  error: unknown,
  ...codes: Code[]
): error is ShopifyError & { code: Code } =>
  error instanceof ShopifyError && codes.some((code) => code === error.code);

const CLOSED_SHOP_CODES: readonly string[] = [
  'blocked',
  'frozen',
  'locked',
  'gone',
] satisfies ShopifyErrorCode[];

/**
 * Returns whether `code` means that the shop is inaccessible until its owner or Shopify acts, so frequent retries
 * are useless.
 */
export const isClosedShopCode = (code: string): boolean => CLOSED_SHOP_CODES.includes(code);

/** Returns whether `code` applies to every request to the shop, regardless of the resource. */
export const isShopLevelCode = (code: string): boolean => code === 'unauthorized' || isClosedShopCode(code);
