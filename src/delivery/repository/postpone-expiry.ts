import { Prisma, type Transaction } from '../../platform/database/prisma.ts';
import { SECOND } from '../../platform/time.ts';

/** Shifts the times from which deliveries expire, so that the period from `pausedAt` to `now` does not count. */
export async function postponeExpiry(tx: Transaction, pausedAt: Date, now: Date): Promise<void> {
  const pauseSeconds = Math.max(0, now.getTime() - pausedAt.getTime()) / SECOND;
  const duration = Prisma.sql`make_interval(secs => ${pauseSeconds})`;
  await tx.$executeRaw`
    UPDATE destinations SET down_since = down_since + ${duration}, give_up_at = give_up_at + ${duration}
    WHERE down_since IS NOT NULL OR give_up_at IS NOT NULL`;
  await tx.$executeRaw`
    UPDATE deliveries SET first_failed_at = first_failed_at + ${duration}
    WHERE due_at IS NOT NULL AND first_failed_at IS NOT NULL`;
  // A destination that is down expires its deliveries by the time for which they have been due.
  await tx.$executeRaw`
    UPDATE deliveries SET due_at = least(due_at + ${duration}, ${now})
    WHERE due_at < ${now} AND destination_id IN (SELECT id FROM destinations WHERE down_since IS NOT NULL)`;
}
