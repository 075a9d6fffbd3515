import type { Platform } from '../../platform/platform.ts';
import { HOUR, MINUTE, SECOND, addMilliseconds } from '../../platform/time.ts';
import type { SendFailure } from '../providers/provider.ts';
import type { Channel } from './find-channel.ts';

const MAX_BACKOFF_MS = 5 * MINUTE;
const MAX_RETRY_AFTER_MS = HOUR;

type Store = Pick<Platform, 'db' | 'clock'>;

/**
 * Acquires the rate limit slot for one message, or returns false. Test sends and the queue share the limit across
 * processes.
 */
export async function acquireSendSlot({ db, clock }: Store, channel: Channel): Promise<boolean> {
  const now = clock.now();
  const { count } = await db.alertChannel.updateMany({
    where: { id: channel.id, OR: [{ rateLimitedUntil: null }, { rateLimitedUntil: { lte: now } }] },
    data: { rateLimitedUntil: addMilliseconds(now, channel.transport.minIntervalMs) },
  });
  return count > 0;
}

function computeBackoffMs({ action, retryAfterMs }: SendFailure, previousFailureCount: number): number {
  if (action === 'drop') return 0;
  if (action === 'wait') return MAX_BACKOFF_MS;
  const exponentialBackoffMs = Math.min(SECOND * 2 ** previousFailureCount, MAX_BACKOFF_MS);
  return Math.max(exponentialBackoffMs, Math.min(retryAfterMs ?? 0, MAX_RETRY_AFTER_MS));
}

export async function recordSendResult(
  { db, clock }: Store,
  channel: Channel,
  failure: SendFailure | null,
): Promise<void> {
  const now = clock.now();
  await db.alertChannel.updateMany({
    // Matching on the encrypted settings discards a result obtained with settings that have since changed.
    where: { id: channel.id, encryptedSettings: channel.encryptedSettings },
    data: {
      // The service measures the interval from message arrival, which may be long after the slot was acquired.
      rateLimitedUntil: addMilliseconds(now, channel.transport.minIntervalMs),
      lastSendAt: now,
      lastError: failure?.cause ?? null,
      lastErrorCode: failure?.errorCode ?? null,
      failures: failure ? { increment: 1 } : 0,
      retryAt: failure && addMilliseconds(now, computeBackoffMs(failure, channel.failures)),
    },
  });
}
