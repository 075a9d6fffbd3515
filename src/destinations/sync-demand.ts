// Notifies the sync layer of changes in what a CRM destination needs from its shops.
import { buildShopMatchCondition } from '../delivery/routing.ts';
import { type Destination, Prisma } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { IS_INSTALLED } from '../shops/activity.ts';
import { SUBSCRIPTIONS_QUEUE } from '../shops/webhook-status.ts';

const { sql } = Prisma;

const selectShopIds = (destinationId: string, condition: Prisma.Sql): Prisma.Sql => sql`
  SELECT shops.id FROM shops, destinations d
  WHERE d.id = ${destinationId} AND ${buildShopMatchCondition(sql`shops.id`, sql`shops.domain`)} AND ${condition}`;

/** Enqueues a subscription check for each subscribed shop of a CRM, which needs the deletion and merge topics. */
export async function enqueueCrmSubscriptionChecks(
  { db, queue }: Pick<Platform, 'db' | 'queue'>,
  { id, isCrm }: Pick<Destination, 'id' | 'isCrm'>,
): Promise<void> {
  if (!isCrm) return;
  await db.$transaction(async (tx) => {
    const shops = await tx.$queryRaw<{ id: number }[]>(
      selectShopIds(id, sql`subscribed_url IS NOT NULL AND NOT milestones`),
    );
    await queue.enqueue(
      SUBSCRIPTIONS_QUEUE,
      shops.map((shop) => String(shop.id)),
      tx,
    );
  });
}

/**
 * Requests a refresh of a CRM from its shops, or from those in `domains`. Each shop's next sweep starts it. A shop
 * without scheduled sweeps, such as a paused one, gets a job for the backfill worker instead.
 */
export async function requestCrmRefresh(
  { db, queue }: Pick<Platform, 'db' | 'queue'>,
  { id, isCrm }: Pick<Destination, 'id' | 'isCrm'>,
  domains?: string[],
): Promise<void> {
  if (!isCrm) return;
  const shopIds = selectShopIds(id, domains ? sql`shops.domain = ANY(${domains})` : sql`true`);
  await db.$transaction(async (tx) => {
    await tx.$executeRaw`
      INSERT INTO refresh_requests (shop_id, destination_id)
      SELECT id, ${id} FROM (${shopIds} FOR KEY SHARE OF shops) matching ON CONFLICT DO NOTHING`;
    const unscheduledShops = await tx.$queryRaw<{ id: number }[]>`
      ${shopIds} AND shops.next_sweep_at IS NULL AND ${IS_INSTALLED}`;
    await queue.enqueue(
      'backfill',
      unscheduledShops.map((shop) => String(shop.id)),
      tx,
    );
  });
}
