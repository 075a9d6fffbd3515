import { z } from 'zod';
import { buildShopMatchCondition, MATCHES_EVENT } from '../delivery/routing.ts';
import { type Database, Prisma } from '../platform/database/prisma.ts';
import { NotFoundError } from '../platform/errors.ts';
import type { ShopScope } from '../shops/scope.ts';
import { getDestinationName } from '../delivery/destination-name.ts';
import { findSharedDestinationIds } from './shared-destinations.ts';

const { sql } = Prisma;

const omissionView = z.object({
  code: z.enum([
    'event_type',
    'added_later',
    'deleted_after_delivery',
    'deleted_before_delivery',
    'no_destination',
  ]),
  reason: z.string(),
});

export const omissionsView = z.object({ data: z.array(omissionView) }).meta({ id: 'EventOmissions' });

export type OmissionsView = z.infer<typeof omissionsView>;
type Omission = z.infer<typeof omissionView>;

const DELETED_AFTER_DELIVERY: Omission = {
  code: 'deleted_after_delivery',
  reason: 'It was delivered to a destination that has since been deleted.',
};
const DELETED_BEFORE_DELIVERY: Omission = {
  code: 'deleted_before_delivery',
  reason: 'A destination was deleted before this event was delivered to it.',
};
const NO_DESTINATION: Omission = {
  code: 'no_destination',
  reason: 'No destination took this event, because none covers its shop.',
};

interface Row {
  id: string;
  name: string | null;
  defaultName: string | null;
  origin: string;
  ownerShopId: number | null;
  isMatch: boolean;
}

/**
 * Explains each destination of the event's shop that has no delivery of event `id`. A caller with `merchantShopId`
 * or `shops` gets only the names of the destinations that it can access.
 */
export async function explainOmissions(
  db: Database,
  id: string,
  { merchantShopId, shops = null }: { merchantShopId?: number; shops?: ShopScope },
): Promise<OmissionsView> {
  const event = await db.event.findFirst({
    where: { id, shopId: merchantShopId },
    select: { seq: true, type: true, archivedOutcome: true, deliveries: { select: { id: true }, take: 1 } },
  });
  if (!event) throw new NotFoundError(`Event ${id} not found. It may have been purged.`);
  const rows = await db.$queryRaw<Row[]>`
    SELECT d.id, d.name, d.default_name AS "defaultName", d.origin, d.owner_shop_id AS "ownerShopId",
      ${MATCHES_EVENT} AS "isMatch"
    FROM events e JOIN shops ON shops.id = e.shop_id
      JOIN destinations d ON ${buildShopMatchCondition(sql`shops.id`, sql`shops.domain`)}
    WHERE e.seq = ${event.seq} AND e.audience IS NULL
      AND NOT EXISTS (SELECT FROM deliveries WHERE event_seq = e.seq AND destination_id = d.id)
    ORDER BY d.created_at, d.id`;
  const sharedIds = await findSharedDestinationIds(
    db,
    rows.map((row) => row.id),
    shops,
  );
  const data = rows.map((row): Omission => {
    const isHidden = sharedIds.has(row.id) || (merchantShopId !== undefined && row.ownerShopId === null);
    const name = isHidden ? "The operator's destination" : `"${getDestinationName(row)}"`;
    return row.isMatch
      ? {
          code: 'added_later',
          reason: `${name} did not cover this shop or event type when the record was read. A replay can send it.`,
        }
      : {
          code: 'event_type',
          reason: `${name} does not receive it, because its events do not include ${event.type}.`,
        };
  });
  if (event.archivedOutcome)
    data.unshift(event.archivedOutcome.isDelivered ? DELETED_AFTER_DELIVERY : DELETED_BEFORE_DELIVERY);
  return { data: data.length + event.deliveries.length > 0 ? data : [NO_DESTINATION] };
}
