import { hash } from 'node:crypto';
import type { Cache, CacheEntryOptions } from '../platform/cache.ts';
import type { Database, Shop } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';

// Any process can erase a shop without invalidating other caches, so keys derive from database values that an
// erasure changes.

export type TotalsServices = Pick<Platform, 'db' | 'clock' | 'writeMonitor'> & { cache: Cache };

export const getShopCacheTag = (domain: string): string => `shop:${domain}`;

/** Returns a cache slot keyed by shop `id`, which changes if the shop is erased and added again. */
export const getShopCacheSlot = (
  name: string,
  { id, domain }: Pick<Shop, 'id' | 'domain'>,
): CacheEntryOptions => ({
  key: `shop:${id}:${name}`,
  tags: [getShopCacheTag(domain)],
});

export const getFleetCacheSlot = async (db: Database, name: string): Promise<CacheEntryOptions> => ({
  key: `fleet:${await db.shopRemoval.count()}:${name}`,
});

/** Returns a cache slot that only callers with exactly these sorted `shopIds` share. */
export const getShopListCacheSlot = (name: string, shopIds: number[]): CacheEntryOptions => ({
  key: `shops:${hash('sha256', shopIds.join())}:${name}`,
});
