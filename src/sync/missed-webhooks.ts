import type { Resource } from '../platform/database/prisma.ts';
import type { SqlTransaction } from '../platform/database/sql.ts';
import { minDate, SECOND, addMilliseconds } from '../platform/time.ts';
import { enqueueSubscriptionCheck, getWebhookExpectationStart } from '../shops/webhook-status.ts';
import type { Occurrence } from './ingest/record-event.ts';
import type { ActiveRun } from './runs/active-run.ts';

/**
 * Records the creation time of the first polled record that had no webhook, which is the only signal that webhooks
 * have stopped.
 */
export async function recordMissedWebhook(
  tx: SqlTransaction,
  { services, shop, run }: ActiveRun,
  resource: Resource,
  newOccurrences: Occurrence[],
): Promise<void> {
  const since = getWebhookExpectationStart(shop);
  if (!since || run.kind !== 'poll' || resource === 'checkouts') return;
  const creationTimes = newOccurrences
    .map(({ record }) => addMilliseconds(record.timestamps.createdAt, -shop.clockSkewSeconds * SECOND))
    .filter((time) => time > since);
  if (creationTimes.length === 0) return;
  const rowCount = await tx.$executeRaw`
    UPDATE streams SET unannounced_at = ${creationTimes.reduce(minDate)}
    WHERE shop_id = ${shop.id} AND resource = ${resource}::resource
      AND (unannounced_at IS NULL OR unannounced_at <= ${since})`;
  if (rowCount > 0 && shop.subscribedUrl) await enqueueSubscriptionCheck(services, tx, shop);
}
