import { once } from 'node:events';
import type { BentoCache, BentoStore } from 'bentocache';
import type { Logger } from './logger.ts';
import type { Platform } from './platform.ts';
import { MINUTE, SECOND } from './time.ts';

/**
 * The TTL is this multiple of the compute time, so cheap values stay fresh and expensive ones are rarely
 * recomputed.
 */
const TTL_COST_MULTIPLIER = 20;
/** If recomputation takes longer than this, the stale value is returned. */
const REFRESH_TIMEOUT_MS = 50;
const MAX_STALE_MS = 15 * MINUTE;
const REDIS_TIMEOUT_MS = 50;
const REDIS_COOLDOWN_MS = 5 * SECOND;

export interface CacheEntryOptions {
  key: string;
  tags?: string[];
  minTtlMs?: number;
}

/** A cache for aggregates that may be slightly stale. Falls back to memory if Redis fails or times out. */
export interface Cache {
  /** Returns the cached value or stores the result of `compute`, which must be JSON-serializable. */
  getOrSet<Value>(entryOptions: CacheEntryOptions, compute: () => Promise<Value>): Promise<Value>;
  invalidateTag(tag: string): Promise<void>;
  close(): Promise<void>;
}

interface CacheOptions {
  redisUrl: string | undefined;
  /** Namespaces the keys of installations that share a Redis server. */
  prefix: string;
  log: Logger;
}

/** A rehearsal has production's hash key and may have its `REDIS_URL`, so the prefix also depends on its pause. */
export const getCachePrefix = ({ encryption, pause }: Pick<Platform, 'encryption' | 'pause'>): string =>
  `tidemark:${encryption.hash(`cache prefix:${pause.lastPausedAt?.getTime() ?? ''}`).toString('hex', 0, 4)}`;

async function addRedisLayer(store: BentoStore, url: string, log: Logger): Promise<void> {
  const [{ Redis }, { redisDriver }] = await Promise.all([
    import('ioredis'),
    import('bentocache/drivers/redis'),
  ]);
  const connection = new Redis(url, {
    commandTimeout: REDIS_TIMEOUT_MS,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    socketTimeout: REDIS_COOLDOWN_MS,
    disconnectTimeout: 0,
  });
  let isErrorLogged = false;
  connection.on('ready', () => (isErrorLogged = false));
  connection.on('error', (error) => {
    if (!isErrorLogged)
      log.warn({ err: error }, 'Redis connection failed; falling back to the in-memory cache');
    isErrorLogged = true;
  });
  await once(connection, 'ready', { signal: AbortSignal.timeout(2 * REDIS_TIMEOUT_MS) }).catch(
    () => undefined,
  );
  store.useL2Layer(redisDriver({ connection }));
}

async function loadCache({
  redisUrl,
  prefix,
  log,
}: CacheOptions): Promise<BentoCache<{ totals: BentoStore }>> {
  const [{ BentoCache, bentostore }, { memoryDriver }] = await Promise.all([
    import('bentocache'),
    import('bentocache/drivers/memory'),
  ]);
  const totals = bentostore().useL1Layer(memoryDriver({ maxSize: '16mb', maxItems: 5000 }));
  if (redisUrl) await addRedisLayer(totals, redisUrl, log);
  return new BentoCache({
    default: 'totals',
    stores: { totals },
    prefix,
    grace: MAX_STALE_MS,
    timeout: REFRESH_TIMEOUT_MS,
    suppressL2Errors: true,
    l2CircuitBreakerDuration: REDIS_COOLDOWN_MS,
  });
}

/** Creates a cache that loads and connects lazily, because most commands and workers never use it. */
export function createCache(options: CacheOptions): Cache {
  let cachePromise: ReturnType<typeof loadCache> | undefined;
  const getCache = (): ReturnType<typeof loadCache> => (cachePromise ??= loadCache(options));
  return {
    async getOrSet({ key, tags = [], minTtlMs = 1 }, compute) {
      return (await getCache()).getOrSet({
        key,
        tags,
        async factory(entry) {
          const start = performance.now();
          const value = await compute();
          const ttl = Math.min(TTL_COST_MULTIPLIER * (performance.now() - start), MINUTE);
          entry.setOptions({ ttl: Math.ceil(Math.max(ttl, minTtlMs)) });
          return value;
        },
      });
    },
    async invalidateTag(tag) {
      await (await getCache()).deleteByTag({ tags: [tag] });
    },
    async close() {
      await (await cachePromise)?.disconnectAll();
    },
  };
}
