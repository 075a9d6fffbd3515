import { DESTINATION_SUBJECT, getDestinationSubject } from '../alerts/incidents/subject.ts';
import { type Notice, queueNotice } from '../alerts/notices.ts';
import type { Transaction } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { DAY, maxDate, addMilliseconds } from '../platform/time.ts';
import { subtractUnpausedTime } from '../platform/pause.ts';

/** Returns how long before expiry or purge the warning is sent: half of `retentionDays`, at most 3 days. */
export const getWarningLeadMs = (retentionDays: number): number => Math.min(3, retentionDays / 2) * DAY;

export const formatUtcTime = (time: Date): string =>
  `${time.toISOString().slice(0, 16).replace('T', ' ')} UTC`;

/** Enqueues a notice for the alert channels that receive the destination's incidents. Appends its name to `title`. */
export async function enqueueDestinationWarning(
  platform: Platform,
  tx: Transaction,
  id: string,
  { title, ...notice }: Pick<Notice, 'dedupeKey' | 'title' | 'lines'>,
): Promise<void> {
  const destination = await tx.destination.findUnique({ where: { id }, ...DESTINATION_SUBJECT });
  if (!destination) return;
  const { name, path, relatedShops } = getDestinationSubject(destination);
  const link = platform.config.publicUrl + path;
  await queueNotice(platform, tx, { ...notice, title: `${title}: ${name}`, link, relatedShops });
}

/** Sends one warning per day for each destination with dead deliveries that will soon be purged. */
export async function* sendDeadDeliveryWarnings(platform: Platform): AsyncGenerator<void> {
  const { db, clock, config } = platform;
  const now = clock.now();
  const retentionMs =
    now.getTime() - (await subtractUnpausedTime(db, now, config.retentionDays * DAY)).getTime();
  const expiringGroups = await db.$queryRaw<{ id: string; count: number; oldest: Date }[]>`
    SELECT destination_id AS id, count(*)::int, min(finished_at) AS oldest FROM deliveries
    WHERE status = 'dead' AND finished_at < ${addMilliseconds(now, getWarningLeadMs(config.retentionDays) - retentionMs)}
    GROUP BY destination_id`;
  for (const { id, count, oldest } of expiringGroups) {
    const from = formatUtcTime(maxDate(addMilliseconds(oldest, retentionMs), now));
    await db.$transaction((tx) =>
      enqueueDestinationWarning(platform, tx, id, {
        dedupeKey: `dead:${id}:${now.toISOString().slice(0, 10)}`,
        title: 'Dead deliveries will be purged',
        lines: [
          `From ${from}, ${count} ${count === 1 ? 'delivery' : 'deliveries'} that never arrived will be deleted, and cannot be sent after that.`,
          'What to do: fix the receiver, then replay the dead deliveries from its page.',
        ],
      }),
    );
    yield;
  }
}
