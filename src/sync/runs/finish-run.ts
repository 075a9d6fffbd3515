import type { Shop, Transaction } from '../../platform/database/prisma.ts';
import { minDate, MINUTE, addMilliseconds } from '../../platform/time.ts';
import { isShopLevelCode, isClosedShopCode } from '../../shopify/errors.ts';
import { getNextPollTime } from '../../shops/due-times.ts';
import { lockShop } from '../../shops/find-shop.ts';
import { isRefreshRejected } from '../../credentials/credentials.ts';
import { type PollSchedule, recordRunOutcome } from '../../shops/repository.ts';
import { requireCredentials } from '../../shops/tokens/renew-token.ts';
import { type ActiveRun, RunEndedError } from './active-run.ts';
import { discardScheduledPoll } from './repository/deletions.ts';
import { markRunFinished } from './repository/transitions.ts';
import { formatFailures, type StreamFailure } from './stream-failures.ts';

const MAX_POLL_BACKOFF_MS = 15 * MINUTE;
const SWEEP_RETRY_DELAY_MS = 5 * MINUTE;

async function rescheduleAfterSuccess(
  tx: Transaction,
  shop: Shop,
  { startedAt, services }: ActiveRun,
): Promise<PollSchedule> {
  const [queuedPoll] = await tx.$queryRaw<{ dueAt: Date | null }[]>`
    SELECT due_at AS "dueAt" FROM runs WHERE shop_id = ${shop.id} AND kind = 'poll' AND finished_at IS NULL AND status = 'queued'`;
  const successFields = { pendingSince: queuedPoll?.dueAt ?? null };
  if (!shop.nextRunAt) return successFields;
  // This poll also covers a due time that the scheduler has not processed yet, and ends any backoff.
  if (shop.nextRunAt <= startedAt) return { ...successFields, nextRunAt: getNextPollTime(shop, startedAt) };
  const nextScheduledAt = getNextPollTime(shop, services.clock.now());
  return {
    ...successFields,
    nextRunAt: nextScheduledAt ? minDate(nextScheduledAt, shop.nextRunAt) : shop.nextRunAt,
  };
}

/**
 * Returns the delay before the shop's next poll. A 401 may be transient, so its delay grows with the age of
 * `unauthorizedAt`.
 */
function getBackoffMs(shop: Shop, failures: StreamFailure[], activeRun: ActiveRun, now: Date): number {
  if (shop.unauthorizedAt)
    return Math.min(now.getTime() - shop.unauthorizedAt.getTime(), MAX_POLL_BACKOFF_MS);
  const hasNewCredentials = shop.credentialVersion !== activeRun.shop.credentialVersion;
  // A stream with an empty window sends no request, so it does not fail.
  const areAllRejected =
    failures.length === activeRun.streams.length || !activeRun.connection.hasSuccessfulResponse;
  const isClosed = areAllRejected && failures.some(({ error }) => isClosedShopCode(error.code));
  return isClosed && !hasNewCredentials ? MAX_POLL_BACKOFF_MS : 0;
}

async function rescheduleAfterFailure(
  tx: Transaction,
  shop: Shop,
  failures: StreamFailure[],
  activeRun: ActiveRun,
): Promise<PollSchedule> {
  const now = activeRun.services.clock.now();
  const backoffMs = getBackoffMs(shop, failures, activeRun, now);
  if (backoffMs === 0 || !shop.nextRunAt) return {};
  await discardScheduledPoll(tx, shop.id);
  return { nextRunAt: getNextPollTime(shop, addMilliseconds(now, backoffMs)) };
}

/**
 * Returns the next sweep time. A failed sweep is retried early, so that a transient error clears and a persistent
 * one reaches `alertThreshold`.
 */
function getNextSweepTime(shop: Shop, failures: StreamFailure[], { services }: ActiveRun): Date | null {
  const shouldRetry = failures.some(
    ({ stream, error }) =>
      !isShopLevelCode(error.code) && stream.sweepFailures + 1 < services.config.alertThreshold,
  );
  if (!shouldRetry || !shop.nextSweepAt) return shop.nextSweepAt;
  return minDate(shop.nextSweepAt, addMilliseconds(services.clock.now(), SWEEP_RETRY_DELAY_MS));
}

/**
 * Returns true if Shopify accepted credentials that it had rejected before this run, and they can still be
 * refreshed.
 */
function isReconnected(
  shop: Shop,
  failures: StreamFailure[],
  { connection, services, startedAt }: ActiveRun,
): boolean {
  if (!shop.unauthorizedAt || shop.unauthorizedAt >= startedAt || !shop.encryptedCredentials) return false;
  if (!connection.hasSuccessfulResponse || failures.some(({ error }) => error.code === 'unauthorized'))
    return false;
  return !isRefreshRejected(requireCredentials(services, shop));
}

/** Records the run's result and updates the shop's schedule and status. */
export async function finishRun(activeRun: ActiveRun, failures: StreamFailure[]): Promise<void> {
  const { run, connection, services } = activeRun;
  await services.db.$transaction(async (tx) => {
    const shop = await lockShop(tx, run.shopId);
    if (!shop) throw new RunEndedError();
    await activeRun.saveCounts(tx);
    const result = {
      error: failures.length > 0 ? formatFailures(failures) : null,
      errorCode: failures[0]?.error.code ?? null,
      windowFrom: run.windowFrom ?? activeRun.windowFrom,
      windowTo: run.windowTo ?? (activeRun.windowFrom && activeRun.now),
    };
    await markRunFinished(tx, run, result, services.clock.now());

    const schedule =
      run.kind === 'poll' &&
      (failures.length > 0
        ? await rescheduleAfterFailure(tx, shop, failures, activeRun)
        : await rescheduleAfterSuccess(tx, shop, activeRun));
    await recordRunOutcome(tx, shop.id, {
      clockSkewSeconds: connection.options.clock.skewSeconds ?? shop.clockSkewSeconds,
      apiWarning: connection.apiWarning,
      isReconnected: isReconnected(shop, failures, activeRun),
      ...(run.kind === 'sweep' && { nextSweepAt: getNextSweepTime(shop, failures, activeRun) }),
      ...(schedule && {
        poll: { ...schedule, startedAt: activeRun.startedAt, succeeded: failures.length === 0 },
      }),
    });
  });
  if (failures.length > 0) {
    services.log.warn(
      { shop: activeRun.shop.domain, run: run.id, error: formatFailures(failures) },
      `${run.kind} failed`,
    );
  }
}
