import { setTimeout as sleep } from 'node:timers/promises';
import type { Platform } from '../../platform/platform.ts';
import { SECOND } from '../../platform/time.ts';
import { Lease } from '../../platform/jobs/lease.ts';
import { ShopifyError } from '../../shopify/errors.ts';

const POLL_INTERVAL_MS = 100;
/** Long enough for the lease of a crashed holder to expire. */
const ACQUIRE_TIMEOUT_MS = 20 * SECOND;

/**
 * Runs `callback` under the token lease of `domain`. Grants must be serialized: each invalidates earlier refresh
 * tokens.
 */
export async function withTokenLease<Result>(
  { db }: Pick<Platform, 'db'>,
  domain: string,
  callback: (lease: Lease) => Promise<Result>,
): Promise<Result> {
  const deadline = performance.now() + ACQUIRE_TIMEOUT_MS;
  while (performance.now() < deadline) {
    const lease = await Lease.acquire(db, 'token', domain);
    if (lease) return callback(lease).finally(() => lease.release());
    await sleep(POLL_INTERVAL_MS);
  }
  throw new ShopifyError(
    'unavailable',
    `Timed out after ${ACQUIRE_TIMEOUT_MS} ms waiting for the token lease of ${domain}`,
  );
}
