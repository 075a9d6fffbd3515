import { z } from 'zod';
import { Prisma } from '../platform/database/prisma.ts';
import { ConflictError } from '../platform/errors.ts';
import type { Platform } from '../platform/platform.ts';
import { timeInput } from '../platform/time.ts';
import { shopDomainSchema } from '../shops/domain.ts';
import { getDelivery } from '../delivery/find-deliveries.ts';
import { requeueEvents } from '../delivery/repository/enqueue.ts';
import { requireDestination, type Scope } from './find.ts';
import { buildShopConditions, MATCHES_DESTINATION, IS_UNSENT } from './unsent.ts';
import { requestCrmRefresh } from './sync-demand.ts';

const REPLAY_BATCH_SIZE = 1000;

type Services = Pick<Platform, 'db' | 'encryption' | 'clock' | 'queue'>;

export const replayInput = z
  .strictObject({
    status: z
      .enum(['dead', 'unsent'])
      .optional()
      .describe(
        '`unsent`: the stored events that match the destination and that its current account never had',
      ),
    since: timeInput.optional(),
    shops: z
      .array(shopDomainSchema)
      .min(1)
      .max(10_000)
      .optional()
      .describe('Filters the events by shop domain'),
  })
  .refine(({ status, since }) => status ?? since, 'status, since: at least one is required');

export const replayView = z
  .object({ queued: z.int().describe('The number of queued deliveries') })
  .meta({ id: 'Replay' });

export type ReplayView = z.infer<typeof replayView>;

/** Queues the matching events in batches, oldest first, which preserves the order of each record's events. */
export async function replayDestination(
  services: Services,
  id: string,
  { status, since = new Date(0), shops }: z.output<typeof replayInput>,
  scope: Scope = {},
): Promise<ReplayView> {
  const { db } = services;
  const destination = await requireDestination(db, id, scope);
  // Events stored after `_max.seq` get their deliveries from `publishEvents`.
  const { _min, _max } = await db.event.aggregate({
    where: { createdAt: { gte: since } },
    _min: { seq: true },
    _max: { seq: true },
  });
  const conditions = [Prisma.sql`e.created_at >= ${since}`];
  if (status !== 'dead') conditions.push(MATCHES_DESTINATION);
  else if (shops)
    conditions.push(Prisma.sql`(SELECT domain FROM shops WHERE id = e.shop_id) = ANY(${shops})`);
  if (status === 'unsent') conditions.push(IS_UNSENT);
  const condition = Prisma.join(conditions, ' AND ');
  const shopConditions = status === 'dead' ? [] : await buildShopConditions(db, destination, shops);
  const sources =
    status === 'dead'
      ? [Prisma.sql`SELECT event_seq AS seq FROM deliveries WHERE status = 'dead' AND destination_id = ${id}`]
      : shopConditions.map((shopCondition) => Prisma.sql`SELECT seq FROM events WHERE ${shopCondition}`);

  let queued = 0;
  for (const source of sources) {
    for (let from = _min.seq; from !== null;) {
      const candidates = Prisma.sql`
        SELECT seq FROM (${source}) source WHERE seq BETWEEN ${from} AND ${_max.seq} ORDER BY seq LIMIT ${REPLAY_BATCH_SIZE}`;
      const batchResult = await requeueEvents(services, id, { candidates, condition, bulk: true });
      queued += batchResult.queued;
      from = batchResult.last === null ? null : batchResult.last + 1n;
    }
  }
  // Events stored while the shop had no CRM lack the changes since then.
  if (status !== 'dead' && queued > 0) await requestCrmRefresh(services, destination, shops);
  return { queued };
}

/** Requeues one delivery with `bulk: false`, so that it has priority over a bulk backlog. */
export async function replayDelivery(services: Services, id: string, scope: Scope = {}): Promise<ReplayView> {
  const { destinationId, status } = await getDelivery(services, id, scope);
  if (status === 'pending')
    throw new ConflictError(`Delivery ${id} is already pending and cannot be replayed.`);
  const candidates = Prisma.sql`SELECT event_seq FROM deliveries WHERE id = ${BigInt(id)}`;
  const { queued, skipped } = await requeueEvents(services, destinationId, {
    candidates,
    condition: Prisma.sql`true`,
    bulk: false,
  });
  if (queued + skipped === 0)
    throw new ConflictError(
      `Delivery ${id} was not queued: its event was erased, or it was replayed concurrently.`,
    );
  return { queued };
}
