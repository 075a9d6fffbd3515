import type { Stream } from '../platform/database/prisma.ts';
import { minDate, SECOND, addMilliseconds } from '../platform/time.ts';
import type { ConnectedShop } from './connected-shop.ts';
import type { ActiveRun } from './runs/active-run.ts';
import { addRunWarning } from './runs/repository/progress.ts';
import { type StreamCursors, rewindWatermark } from './watermarks.ts';
import { getSweepWindow } from './windows.ts';

/** The clocks of Shopify's servers differ by a few seconds. */
const CLOCK_TOLERANCE_MS = 5 * SECOND;

const isInFuture = (time: Date | null, now: Date): boolean =>
  time !== null && time > addMilliseconds(now, CLOCK_TOLERANCE_MS);

const hasFutureCursor = ({ watermark, cutoff, verifiedThrough }: StreamCursors, now: Date): boolean =>
  [watermark, cutoff, verifiedThrough].some((time) => isInFuture(time, now));

export const hasFutureWatermark = ({ streams, now }: ConnectedShop): boolean =>
  streams.some((stream) => hasFutureCursor(stream, now));

/**
 * Returns cursors at the start of the sweep window, or null ones (`syncFrom`), because the start of the skipped
 * range is unknown.
 */
function getLastValidCursors({ shop }: ActiveRun, stream: Stream, now: Date): StreamCursors {
  const verifiedThrough = isInFuture(stream.verifiedThrough, now) ? null : stream.verifiedThrough;
  const watermark = verifiedThrough && minDate(now, getSweepWindow(shop, stream, now).from);
  return { watermark, cutoff: stream.resource === 'checkouts' ? watermark : null, verifiedThrough };
}

/**
 * Rewinds cursors that are ahead of Shopify's clock, in the database and in `activeRun.streams`. A wrong clock or
 * time zone causes them, and polls would skip all records up to that time. The ledger deduplicates the records that
 * are read again.
 */
export async function rewindFutureWatermarks(activeRun: ActiveRun): Promise<void> {
  if (!hasFutureWatermark(activeRun)) return;
  // Query Shopify's time first, because the local clock may be behind.
  await activeRun.reader.fetchProfile();
  const now = activeRun.connection.options.clock.firstDate ?? activeRun.now;
  for (const stream of activeRun.streams.filter((stream) => hasFutureCursor(stream, now))) {
    const cursors = getLastValidCursors(activeRun, stream, now);
    const from = (cursors.watermark ?? activeRun.shop.syncFrom).toISOString();
    const warning = `The watermark of ${stream.resource} was in the future. It was reset to ${from}, and all later records are read again.`;
    await activeRun.runTransaction(async (tx) => {
      await rewindWatermark(tx, stream, cursors);
      await addRunWarning(tx, activeRun.run, warning);
    });
    activeRun.services.log.warn({ shop: activeRun.shop.domain, watermark: stream.watermark }, warning);
    Object.assign(stream, cursors);
  }
}
