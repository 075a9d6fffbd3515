import { setTimeout as sleep } from 'node:timers/promises';
import pLimit, { type LimitFunction } from 'p-limit';
import { isDatabaseOutage } from '../../platform/database/outage.ts';
import { SECOND } from '../../platform/time.ts';
import type { Task, Worker } from '../../platform/jobs/worker.ts';
import { isActive } from '../../shops/activity.ts';
import type { ShopServices } from '../../shops/connect.ts';
import type { ScheduledKind } from '../../shops/repository.ts';
import { ConnectedShop, type ShopWithStreams } from '../connected-shop.ts';
import { isPollIdle } from '../poll.ts';
import { loadRestoreGaps } from '../restores.ts';
import type { DueShop } from '../runs/queue-runs.ts';
import { isSweepIdle } from '../sweep.ts';
import {
  convertGroupsToRuns,
  findGroup,
  listUnfinishedGroups,
  CHANGE_DETECTION_WORKER,
  type ShopGroup,
} from './due-groups.ts';
import { AdaptiveTimeout } from './adaptive-timeout.ts';
import { type CheckResult, commitCheckResults } from './commit-check-results.ts';
import { loadCrmDemands } from '../../delivery/crm-demand.ts';

// Most scheduled polls and sweeps find no changes. Shops that are due together therefore share one job and one
// lease, each is checked for changes, and the idle ones are recorded in one batch. A shop with changes or an error
// gets its own run.

const IDLE_CHECKS = { poll: isPollIdle, sweep: isSweepIdle };
const GROUP_CONCURRENCY = 40;
/** Added to the request timeout, because a check may also wait for an access token or for the rate limiter. */
const TIMEOUT_MARGIN_MS = 2 * SECOND;
/** Starting all checks at once blocks the API for part of each second. Starting them individually costs more. */
const START_BATCH_SIZE = 12;
const START_INTERVAL_MS = 90;
/** The maximum time for which a shop's result waits for the rest of its group before it is committed. */
const COMMIT_INTERVAL_MS = 300;

/** State shared by all groups in a process. */
interface CheckContext {
  services: ShopServices;
  limit: LimitFunction;
  adaptiveTimeout: AdaptiveTimeout;
}

async function readShops(services: ShopServices, group: ShopGroup): Promise<Map<number, ShopWithStreams>> {
  const ids = { in: group.shops.map(({ shopId }) => shopId) };
  // Read the streams first, so that an edit between the two queries is detected by their epoch.
  const streams = await services.db.stream.findMany({ where: { shopId: ids }, orderBy: { resource: 'asc' } });
  const rows = await services.db.shop.findMany({ where: { id: ids } });
  const demands = await loadCrmDemands(services.db, ids.in);
  const shops = rows.map((shop) => ({ ...shop, crm: demands.get(shop.id) }));
  const streamsByShop = Map.groupBy(streams, ({ shopId }) => shopId);
  const getRestoreGap = await loadRestoreGaps(services, shops);
  return new Map(
    shops.map((shop) => [
      shop.id,
      { ...shop, streams: streamsByShop.get(shop.id) ?? [], restoreGap: getRestoreGap(shop) },
    ]),
  );
}

async function checkShop(
  { services, adaptiveTimeout }: CheckContext,
  kind: ScheduledKind,
  shop: ShopWithStreams | undefined,
): Promise<Pick<CheckResult, 'connectedShop' | 'isIdle'>> {
  if (!shop || shop.unauthorizedAt || !isActive(shop, services.clock.now())) return { isIdle: false };
  const abortController = new AbortController();
  const timeoutMs = adaptiveTimeout.timeoutMs;
  const timer = setTimeout(() => abortController.abort(), timeoutMs + TIMEOUT_MARGIN_MS);
  const connectedShop = new ConnectedShop(services, kind, shop, abortController.signal);
  const isIdle = await IDLE_CHECKS[kind](connectedShop, timeoutMs).catch((error: unknown) => {
    // If the error persists, the shop's run encounters and records it.
    services.log.debug({ err: error, shop: shop.domain }, 'change detection failed');
    abortController.abort();
    return false;
  });
  clearTimeout(timer);
  adaptiveTimeout.recordDuration(services.clock.now().getTime() - connectedShop.startedAt.getTime());
  return { connectedShop, isIdle };
}

async function checkGroup(
  context: CheckContext,
  group: ShopGroup,
  { lease, signal, stopping }: Task,
): ReturnType<Worker['run']> {
  const { services, limit } = context;
  const shops = await readShops(services, group);

  const uncommittedResults: CheckResult[] = [];
  let isFinished = false;
  async function checkDueShop(dueShop: DueShop): Promise<void> {
    if (isFinished || stopping.aborted) return;
    uncommittedResults.push({
      dueShop,
      ...(await checkShop(context, group.kind, shops.get(dueShop.shopId))),
    });
  }
  const allChecks = Promise.all(
    group.shops.map(async (dueShop, index) => {
      await sleep(Math.floor(index / START_BATCH_SIZE) * START_INTERVAL_MS);
      await limit(checkDueShop, dueShop);
    }),
  );
  try {
    for (let remainingGroup = group; remainingGroup.shops.length > 0;) {
      const commitDelay = sleep(COMMIT_INTERVAL_MS, false);
      const areChecksDone = await Promise.race([allChecks.then(() => true), commitDelay]);
      signal.throwIfAborted();
      const results = uncommittedResults.splice(0);
      if (results.length > 0)
        remainingGroup = await commitCheckResults(services, lease, remainingGroup, results);
      uncommittedResults.push(...results.filter(({ dueShop }) => remainingGroup.shops.includes(dueShop)));
      if (!areChecksDone || remainingGroup.shops.length === 0) continue;
      if (stopping.aborted) return { resumeInMs: 0 };
      // Only shops locked by another transaction remain.
      await commitDelay;
    }
    return undefined;
  } finally {
    isFinished = true;
    await allChecks;
  }
}

export function createChangeDetectionWorker(services: ShopServices): Worker {
  const context = {
    services,
    limit: pLimit(services.config.pollConcurrency),
    adaptiveTimeout: new AdaptiveTimeout(),
  };
  return {
    name: CHANGE_DETECTION_WORKER,
    concurrency: GROUP_CONCURRENCY,
    listPendingKeys: async () => (await listUnfinishedGroups(services.db)).map(({ id }) => id),
    async run(task) {
      const group = await findGroup(services.db, task.key);
      if (!group) return undefined;
      return checkGroup(context, group, task).catch(async (error: unknown) => {
        if (task.signal.aborted || isDatabaseOutage(error)) throw error;
        // One shop's error would otherwise fail the whole group on every attempt.
        services.log.error(
          { err: error },
          `change detection failed for group ${group.id}; queueing one run per shop`,
        );
        await convertGroupsToRuns(services, [group]);
        return undefined;
      });
    },
  };
}
