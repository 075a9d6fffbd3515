import type { Shop } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { SECOND } from '../platform/time.ts';
import { Connection, type ConnectionOptions } from '../shopify/connection.ts';
import type { RateLimiterRegistry } from '../shopify/rate-limiter.ts';
import { ShopifyClock } from '../shopify/shopify-clock.ts';
import { markThrottled } from './repository.ts';
import { createTokenSource } from './tokens/token-source.ts';

/** The retry timeout for a request that a user is waiting for. */
export const INTERACTIVE_RETRY_TIMEOUT_MS = 3 * SECOND;

/** The platform services plus the Shopify rate limiters. */
export interface ShopServices extends Platform {
  rateLimiters: RateLimiterRegistry;
}

/** Creates a connection to `shop`. Its clock is fixed at the current time. */
export function createConnection(
  services: ShopServices,
  shop: Shop,
  options: Pick<ConnectionOptions, 'signal' | 'priority' | 'isBlockingOthers'>,
): Connection {
  const { config, rateLimiters, clock, db } = services;
  return new Connection({
    ...options,
    config,
    rateLimiters,
    pause: services.pause,
    domain: shop.domain,
    tokens: createTokenSource(services, shop),
    clock: new ShopifyClock(clock.now(), shop.clockSkewSeconds),
    onThrottled: () => markThrottled(db, shop.id, clock.now()),
  });
}

/** Creates a connection whose retry timeout is at most `INTERACTIVE_RETRY_TIMEOUT_MS`. */
export function createInteractiveConnection(
  services: ShopServices,
  shop: Shop,
  signal = new AbortController().signal,
): Connection {
  const shopifyRetryForMs = Math.min(services.config.shopifyRetryForMs, INTERACTIVE_RETRY_TIMEOUT_MS);
  return createConnection({ ...services, config: { ...services.config, shopifyRetryForMs } }, shop, {
    signal,
  });
}
