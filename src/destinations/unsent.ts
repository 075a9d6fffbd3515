import { z } from 'zod';
import { OUT_OF_SCOPE_REASON } from '../delivery/repository/update.ts';
import { withOutboxLock } from '../delivery/outbox.ts';
import { MATCHES_EVENT, buildShopMatchCondition } from '../delivery/routing.ts';
import { type Destination, Prisma, type Transaction } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { intersectScopes, type ShopScope } from '../shops/scope.ts';
import { countSelectedEvents } from './count-selected-events.ts';
import { getDestinationScope, requireDestination, type Scope } from './find.ts';

const { sql } = Prisma;

const MAX_SCANNED_EVENTS = 5000;

export const unsentView = z
  .object({
    count: z.int(),
    isComplete: z
      .boolean()
      .describe(`False if the scan stopped at the limit of ${MAX_SCANNED_EVENTS} events`),
  })
  .meta({ id: 'Unsent' });

export type UnsentView = z.infer<typeof unsentView>;

/**
 * SQL condition: event `e` matches destination `d`. An event without a shop is a scheduled call's run and belongs
 * only to that call.
 */
export const MATCHES_DESTINATION = sql`
  e.shop_id IS NOT NULL AND ${MATCHES_EVENT}
  AND ${buildShopMatchCondition(sql`e.shop_id`, sql`(SELECT domain FROM shops WHERE id = e.shop_id)`)}`;

/** LIKE patterns of the skip reasons that the filter, `events` and `includeTestOrders` produce. */
const FILTER_REASON_PATTERNS = ['filtered out%', "the destination's events %", '%includeTestOrders%'];

/**
 * SQL condition on `deliveries`: the row still applies to destination `d`. It does not if it was skipped while its shop
 * was out of scope or under a former filter, or if it finished at a former account.
 */
const IS_CURRENT_DELIVERY = sql`
  destination_id = d.id AND (skip_reason = ${OUT_OF_SCOPE_REASON} OR finished_at <= d.account_changed_at
    OR finished_at <= d.filter_changed_at AND skip_reason LIKE ANY(${FILTER_REASON_PATTERNS}::text[])) IS NOT TRUE`;

/**
 * SQL condition: destination `d` has received neither event `e` nor a later event of the same record, which an
 * older version must not overwrite. A record's events share `record_created_at`, and the ORDER BY forces that
 * index.
 */
export const IS_UNSENT = sql`
  e.record_id IS NOT NULL
  AND NOT EXISTS (SELECT FROM deliveries WHERE event_seq = e.seq AND ${IS_CURRENT_DELIVERY} OFFSET 0)
  AND NOT EXISTS (
    SELECT FROM (
      SELECT seq, type, record_id FROM events
      WHERE shop_id = e.shop_id AND record_created_at BETWEEN e.record_created_at AND e.record_created_at
      ORDER BY record_created_at OFFSET 0) later
    WHERE later.seq > e.seq AND later.record_id = e.record_id
      AND split_part(later.type, '.', 1) = split_part(e.type, '.', 1)
      AND (SELECT status FROM deliveries WHERE event_seq = later.seq AND ${IS_CURRENT_DELIVERY})
        IN ('delivered', 'skipped'))`;

/**
 * Returns one SQL condition on `events` for each shop in both `domains` and the destination's scope, or a single
 * `true` for all shops.
 */
export async function buildShopConditions(
  db: Transaction,
  { id }: Destination,
  domains: ShopScope = null,
): Promise<Prisma.Sql[]> {
  const scope = intersectScopes(domains, await getDestinationScope(db, id));
  if (scope === null) return [sql`true`];
  const matchingShops = await db.shop.findMany({
    where: { domain: { in: scope } },
    select: { id: true },
  });
  return matchingShops.map((shop) => sql`shop_id = ${shop.id}`);
}

/**
 * Counts the events that a replay with status `unsent` would send. Scans oldest first, because those are most
 * likely unsent.
 */
export async function countUnsent(
  services: Pick<Platform, 'db' | 'encryption'>,
  id: string,
  domains?: string[],
  scope: Scope = {},
): Promise<UnsentView> {
  const { db } = services;
  const destination = await requireDestination(db, id, scope);
  let [count, remaining] = [0, MAX_SCANNED_EVENTS];
  for (const shopCondition of await buildShopConditions(db, destination, domains)) {
    const [{ scannedCount, unsentIds }] = await withOutboxLock(
      db,
      id,
      (tx) => tx.$queryRaw<[{ scannedCount: number; unsentIds: string[] | null }]>`
        SELECT count(*)::int AS "scannedCount",
          array_agg(e.id ORDER BY e.seq) FILTER (WHERE e.sealed_data IS NOT NULL AND ${MATCHES_DESTINATION} AND ${IS_UNSENT}) AS "unsentIds"
        FROM (SELECT seq FROM events WHERE ${shopCondition} ORDER BY seq LIMIT ${remaining}) c,
          LATERAL (SELECT * FROM events WHERE seq = c.seq LIMIT 1) e,
          destinations d
        WHERE d.id = ${id}`,
    );
    count += await countSelectedEvents(services, destination, unsentIds ?? []);
    remaining -= scannedCount;
    if (remaining === 0) break;
  }
  return { count, isComplete: remaining > 0 };
}
