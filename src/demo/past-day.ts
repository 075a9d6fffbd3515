import { z } from 'zod';
import type { App } from '../app.ts';
import { waitUntil } from '../platform/wait-until.ts';

const updatedAtSchema = z.object({ updatedAt: z.string() });

/**
 * Waits for each shop's first poll, which reads the last 24 hours, and for its deliveries. Then sets each event's
 * `created_at` to its record's `updatedAt`, so that the charts show a full day of activity. Returns the event
 * count.
 */
export async function backdateInitialEvents({ db, encryption }: App, signal: AbortSignal): Promise<number> {
  await waitUntil(async () => (await db.shop.count({ where: { lastRunAt: null } })) === 0, signal);
  await waitUntil(async () => (await db.delivery.count({ where: { status: 'pending' } })) === 0, signal);
  const events = await db.event.findMany({ select: { id: true, encryptedData: true } });
  const dates = events.flatMap(({ id, encryptedData }) =>
    encryptedData ? { id, at: encryption.decryptJson(updatedAtSchema, encryptedData).updatedAt } : [],
  );
  return db.$executeRaw`
    UPDATE events SET created_at = dates.at
    FROM json_to_recordset(${JSON.stringify(dates)}::json) AS dates (id text, at timestamptz)
    WHERE events.id = dates.id`;
}
