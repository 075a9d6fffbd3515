import type { DigestDay, Prisma, Shop } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { maxDate, MINUTE, SECOND, addMilliseconds } from '../platform/time.ts';
import type { Worker } from '../platform/jobs/worker.ts';
import { addDays, toLocalDate, getStartOfDay } from '../schedule/local-days.ts';
import { requestRun } from '../sync/runs/request-run.ts';
import { computeDailyMetrics, type TimeRange } from './count-day.ts';
import { getDigestDueTime } from './due-times.ts';
import { getReadiness, getCompletionDelayMs } from './readiness.ts';
import { DIGEST } from './scheduler.ts';
import { isShopInChannelScope, type DigestReport, sendReport } from './send.ts';
import { recordDigestRun } from './run-log.ts';

const MAX_CATCH_UP_DAYS = 7;

const WITH_CONTEXT = { digest: true, shop: { include: { streams: true } } } as const;

type PendingDay = Prisma.DigestDayGetPayload<{ include: typeof WITH_CONTEXT }>;

/** Builds a filter that matches no row once the digest is disabled or deleted, or the day is processed. */
const buildPendingDayFilter = ({ digestId, shopId, day }: DigestDay) => ({
  digestId,
  shopId,
  day,
  queued: true,
});

function getDayRange({ day, timezone, previousEnd }: DigestDay): TimeRange {
  const from = previousEnd ?? getStartOfDay(day, timezone);
  return { from, to: maxDate(from, getStartOfDay(addDays(day, 1), timezone)) };
}

function computeNextDay(
  { day, time, timezone }: DigestDay,
  shop: Shop,
  end: Date,
  now: Date,
): Partial<DigestDay> {
  const following = addDays(day, 1);
  const oldest = addDays(
    toLocalDate(addMilliseconds(now, -getCompletionDelayMs(shop)), timezone),
    -MAX_CATCH_UP_DAYS,
  );
  const next = following < oldest ? { day: oldest, previousEnd: null } : { day: following, previousEnd: end };
  return { ...next, dueAt: getDigestDueTime(next.day, time, timezone), queued: false, waitingSince: null };
}

async function buildReport(
  services: Platform,
  pendingDay: PendingDay,
  isRead: boolean,
): Promise<DigestReport> {
  const range = getDayRange(pendingDay);
  const metrics = await computeDailyMetrics(services, pendingDay.shop, range);
  const complete = isRead && range.from >= pendingDay.shop.syncFrom;
  return { date: pendingDay.day, timezone: pendingDay.timezone, ...range, complete, ...metrics };
}

/** Sends `report` or skips the day, logs that, and advances to the next day in one transaction. */
async function completeDay(
  services: Platform,
  pendingDay: PendingDay,
  report: DigestReport | { skipReason: string },
): Promise<void> {
  const data = computeNextDay(pendingDay, pendingDay.shop, getDayRange(pendingDay).to, services.clock.now());
  await services.db.$transaction(async (tx) => {
    // Lock the shop first, in the same order as `removeShop`, to avoid a deadlock.
    await tx.$executeRaw`SELECT FROM shops WHERE id = ${pendingDay.shopId} FOR KEY SHARE`;
    const { count } = await tx.digestDay.updateMany({ where: buildPendingDayFilter(pendingDay), data });
    if (count === 0) return;
    const {
      digestId,
      shopId,
      day,
      shop,
      digest: { channelId },
    } = pendingDay;
    const skipReason = 'skipReason' in report ? report.skipReason : null;
    await recordDigestRun(tx, {
      digestId,
      shopId,
      day,
      channelId,
      skipReason,
      createdAt: services.clock.now(),
    });
    if (!('skipReason' in report)) await sendReport(services, tx, shop, channelId, report);
  });
}

/** Sends the day's digest or reschedules it. Returns false if it is waiting for a running poll. */
async function processPendingDay(
  services: Platform,
  pendingDay: PendingDay,
  isPolling: boolean,
): Promise<boolean> {
  const now = services.clock.now();
  const updateDay = (data: Partial<DigestDay>): Promise<unknown> =>
    services.db.digestDay.updateMany({ where: buildPendingDayFilter(pendingDay), data });
  const readiness = getReadiness(pendingDay.shop, getDayRange(pendingDay), pendingDay.waitingSince, now);
  // `enqueueAlerts` enforces the scope. This only avoids the poll and the aggregation.
  if (!(await isShopInChannelScope(services.db, pendingDay.digest.channelId, pendingDay.shop.domain)))
    await completeDay(services, pendingDay, { skipReason: "The shop is not among the channel's shops" });
  else if (readiness.state === 'too early') await updateDay({ queued: false, dueAt: readiness.until });
  else if (readiness.state === 'unread')
    await completeDay(services, pendingDay, { skipReason: 'The shop was not polled on that day' });
  else if (readiness.state !== 'needs a poll')
    await completeDay(
      services,
      pendingDay,
      await buildReport(services, pendingDay, readiness.state === 'read'),
    );
  else if (pendingDay.waitingSince === null) {
    await requestRun(services, pendingDay.shopId, { kind: 'poll' });
    await updateDay({ waitingSince: now });
    return false;
  } else if (isPolling) return false;
  else await updateDay({ queued: false, dueAt: addMilliseconds(now, MINUTE) });
  return true;
}

/** Creates the worker, keyed by shop id. */
export const createDigestWorker = (services: Platform): Worker => ({
  name: DIGEST,
  concurrency: 4,
  async listPendingKeys() {
    const days = await services.db.digestDay.findMany({ where: { queued: true }, select: { shopId: true } });
    return days.map(({ shopId }) => shopId);
  },
  async run({ key }) {
    const { db } = services;
    const shopId = Number(key);
    // Queried before the streams are read, so that a poll that finishes between the two queries is not missed.
    const isPolling = (await db.run.count({ where: { shopId, kind: 'poll', finishedAt: null } })) > 0;
    const days = await db.digestDay.findMany({ where: { shopId, queued: true }, include: WITH_CONTEXT });
    const done = [];
    for (const pendingDay of days) done.push(await processPendingDay(services, pendingDay, isPolling));
    return done.includes(false) ? { resumeInMs: SECOND } : undefined;
  },
});
