import pLimit from 'p-limit';
import type { Shop } from '../../platform/database/prisma.ts';
import type { Platform } from '../../platform/platform.ts';
import { MINUTE, addMilliseconds } from '../../platform/time.ts';
import { postponeTokenRefresh } from '../repository.ts';
import { renewToken } from './renew-token.ts';

const REFRESH_BATCH_SIZE = 200;
const REFRESH_CONCURRENCY = 5;
const RETRY_DELAY_MS = 10 * MINUTE;

async function refreshOrRescheduleToken(platform: Platform, shop: Shop): Promise<void> {
  const { db, clock, log } = platform;
  try {
    await renewToken(platform, shop);
  } catch (error) {
    log.warn({ shop: shop.domain, err: error }, 'token refresh failed for an idle shop; retry scheduled');
    await postponeTokenRefresh(db, shop, addMilliseconds(clock.now(), RETRY_DELAY_MS));
  }
}

/** Rotates the refresh tokens whose `refreshDueAt` has passed, so that those of idle shops do not expire. */
export async function refreshIdleShops(platform: Platform, stopping: AbortSignal): Promise<void> {
  const dueShops = await platform.db.shop.findMany({
    where: { refreshDueAt: { lte: platform.clock.now() } },
    orderBy: { refreshDueAt: 'asc' },
    take: REFRESH_BATCH_SIZE,
  });
  await pLimit(REFRESH_CONCURRENCY).map(dueShops, async (shop) => {
    if (!stopping.aborted) await refreshOrRescheduleToken(platform, shop);
  });
}
