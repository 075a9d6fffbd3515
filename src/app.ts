import { AdminTokenCheck } from './access/admin-token-check.ts';
import type { BackgroundWork } from './background-work.ts';
import { type Clients, openClients } from './delivery/outbound/clients.ts';
import { createLazyDestinationChooser } from './destinations/lazy-chooser.ts';
import { type Cache, createCache, getCachePrefix } from './platform/cache.ts';
import type { Config } from './platform/config/config.ts';
import { resolveAdminToken } from './platform/crypto/generated-secrets.ts';
import { createLogger, type Logger } from './platform/logger.ts';
import { openPlatform } from './platform/platform.ts';
import { type Clock, systemClock } from './platform/time.ts';
import { RateLimiterRegistry } from './shopify/rate-limiter.ts';
import type { AddShopServices } from './shops/destination-choice.ts';
import { runUpgradeSteps } from './upgrades/run-upgrade-steps.ts';
import { syncReceipts } from './privacy/receipts/sync.ts';

export interface App extends AddShopServices, Clients {
  adminToken: string;
  adminTokenCheck: AdminTokenCheck;
  cache: Cache;
  /**
   * Starts the workers in this process. Until then it only enqueues jobs for other processes. In a paused
   * installation only privacy requests are executed, and the other workers start when it is resumed.
   */
  startWorkers(): Promise<void>;
  /** Returns false if this process should enqueue due jobs but a ticker is failing or stalled. */
  isScheduling(): boolean;
  isStopping(): boolean;
  /** Waits for in-flight tasks and accepts no new ones. */
  stopWorkers(): Promise<void>;
  close(): Promise<void>;
}

/** Creates the application and all of its services. */
export async function createApp(
  config: Config,
  { clock = systemClock, log = createLogger(config.logLevel) }: { clock?: Clock; log?: Logger } = {},
): Promise<App> {
  await using startupResources = new AsyncDisposableStack();
  const platform = await openPlatform({ config, clock, log }, startupResources);
  const { queue } = platform;
  const prefix = getCachePrefix(platform);
  const adminToken = resolveAdminToken(config);
  const clients = openClients(platform, startupResources);
  const services = {
    ...platform,
    rateLimiters: new RateLimiterRegistry(),
    adminToken,
    adminTokenCheck: new AdminTokenCheck(adminToken, clock),
    cache: startupResources.adopt(createCache({ redisUrl: config.redisUrl, prefix, log }), (cache) =>
      cache.close(),
    ),
    ...clients,
    destinations: createLazyDestinationChooser({ ...platform, ...clients }),
  };

  let backgroundWork: BackgroundWork | undefined;
  let startPromise: Promise<void> | undefined;
  let stopPromise: Promise<void> | undefined;
  async function startWorkers(): Promise<void> {
    // Imported on demand, because the workers use most of the code and most commands start none.
    const { BackgroundWork } = await import('./background-work.ts');
    backgroundWork = new BackgroundWork(services);
    await backgroundWork.start();
  }
  // Wait for startup first: a worker that started after the stop would never be stopped.
  const stopWorkers = (): Promise<void> =>
    (stopPromise ??= Promise.allSettled([startPromise])
      .then(() => backgroundWork?.stop())
      .finally(() => queue.close()));
  startupResources.defer(stopWorkers);
  await runUpgradeSteps(platform);
  // Before any worker or route can use a buyer whom a restore brought back.
  await syncReceipts(platform);
  // The rejection is ignored here because `close` reports it.
  platform.outdated.addEventListener('abort', () => void stopWorkers().catch(() => undefined));

  const resources = startupResources.move();
  return {
    ...services,
    startWorkers: () => (startPromise = startWorkers()),
    isScheduling: () => backgroundWork?.isScheduling() ?? true,
    isStopping: () => stopPromise !== undefined,
    stopWorkers,
    close: () => resources.disposeAsync(),
  };
}
