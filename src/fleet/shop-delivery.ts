import { z } from 'zod';
import { buildShopMatchCondition } from '../delivery/routing.ts';
import { IS_FAILING, MATCHES_SHOP_EVENTS } from '../delivery/shop-conditions.ts';
import { findSharedDestinationIds, SHARED_DESTINATION_NAME } from '../destinations/shared-destinations.ts';
import { type Database, Prisma } from '../platform/database/prisma.ts';
import { getNetworkErrorFix, networkErrorCode } from '../platform/network/network-error.ts';
import type { ShopScope } from '../shops/scope.ts';
import { type Backlog, countBacklogs } from './backlog.ts';
import type { TotalsServices } from './cache-keys.ts';
import { UNIDENTIFIED_BUYERS_CAUSE, UNIDENTIFIED_BUYERS_FIX } from '../delivery/buyer-identification.ts';
import { SHOP_DELIVERY_STATUSES, type ShopDeliveryStatus } from './status/statuses.ts';

const text = z.string().nullable();

const shopDestination = z.object({
  id: z.string(),
  name: z.string().describe("The destination's name, or by default its CRM's name or its host"),
  isMerchants: z.boolean().describe("True if the shop's merchant owns the destination"),
  isShared: z
    .literal(true)
    .optional()
    .describe('Set if the API key cannot access the destination, whose details are then redacted'),
  disabled: z.boolean(),
  failing: z.boolean(),
  identifiesNoBuyers: z.literal(true).optional().describe(`Set if the CRM ${UNIDENTIFIED_BUYERS_CAUSE}`),
  lastError: text,
  lastErrorCode: networkErrorCode.nullable(),
});

export const shopDeliveryView = z
  .object({
    status: z.enum(SHOP_DELIVERY_STATUSES),
    reason: text,
    fix: text,
    destinations: z.array(shopDestination).describe('The destinations that match the shop, oldest first'),
    pending: z.int().describe('Counts of 1,000 or more are cached and may be stale'),
    dead: z.int().describe('Counts of 1,000 or more are cached and may be stale'),
  })
  .meta({ id: 'ShopDelivery' });

export type ShopDeliveryView = z.infer<typeof shopDeliveryView>;
type ShopDestination = z.infer<typeof shopDestination>;

interface Subject {
  id: number;
  domain: string;
  delivery: ShopDeliveryStatus;
}

async function getDestinationsByShopId(
  db: Database,
  shops: Subject[],
  scope: ShopScope,
): Promise<Map<number, ShopDestination[]>> {
  const ids = shops.map(({ id }) => id);
  // The materialized CTE filters destinations in one scan before they are joined with each shop.
  const rows = await db.$queryRaw<{ id: number; destinations: ShopDestination[] }[]>`
    WITH d AS MATERIALIZED (
      SELECT * FROM destinations d WHERE (owner_shop_id IS NULL OR owner_shop_id = ANY(${ids}::int[]))
        AND (d.all_shops OR d.id IN (
          SELECT destination_id FROM destination_shops WHERE domain = ANY(${shops.map(({ domain }) => domain)}::text[])))
    )
    SELECT shops.id, json_agg(jsonb_build_object(
      'id', d.id, 'name', coalesce(d.name, d.default_name, split_part(d.origin, '://', 2)), 'isMerchants', d.owner_shop_id IS NOT NULL,
      'disabled', d.disabled, 'failing', ${IS_FAILING}, 'lastError', d.last_error, 'lastErrorCode', d.last_error_code
    ) || CASE WHEN NOT d.disabled AND EXISTS (
      SELECT FROM buyer_identifications WHERE is_failing AND shop_id = shops.id AND destination_id = d.id
    ) THEN '{"identifiesNoBuyers": true}'::jsonb ELSE '{}' END ORDER BY d.created_at, d.id) AS destinations
    FROM shops JOIN d ON ${buildShopMatchCondition(Prisma.sql`shops.id`, Prisma.sql`shops.domain`)} AND ${MATCHES_SHOP_EVENTS}
    WHERE shops.id = ANY(${ids}::int[]) GROUP BY shops.id`;
  const destinationIds = rows.flatMap(({ destinations }) => destinations.map(({ id }) => id));
  const sharedIds = await findSharedDestinationIds(db, destinationIds, scope);
  const redactIfShared = (destination: ShopDestination): ShopDestination =>
    sharedIds.has(destination.id)
      ? {
          ...destination,
          name: SHARED_DESTINATION_NAME,
          isShared: true,
          lastError: destination.lastError && 'Request failed',
        }
      : destination;
  return new Map(rows.map(({ id, destinations }) => [id, destinations.map(redactIfShared)]));
}

function explainDeliveryStatus(
  status: ShopDeliveryStatus,
  destinations: ShopDestination[],
  { dead }: Backlog,
): [reason: string | null, fix: string | null] {
  const failing = destinations.find((destination) => destination.failing);
  const disabled = destinations.find((destination) => destination.disabled);
  if (status === 'healthy') return [null, null];
  if (status === 'failing') {
    const unidentified = destinations.find(({ identifiesNoBuyers }) => identifiesNoBuyers);
    if (unidentified && !failing && dead === 0)
      return [`"${unidentified.name}" ${UNIDENTIFIED_BUYERS_CAUSE}`, UNIDENTIFIED_BUYERS_FIX];
    if (!failing) {
      const count = dead === 1 ? 'A delivery' : `${dead.toLocaleString('en')} deliveries`;
      return [`${count} failed every retry`, 'Fix the receiver, then replay the dead deliveries.'];
    }
    const nextStep = dead > 0 ? 'Then replay the dead deliveries.' : 'Deliveries catch up once it is back.';
    return [
      `"${failing.name}" is failing: ${failing.lastError ?? 'no response'}`,
      `${getNetworkErrorFix(failing.lastErrorCode) ?? "Check the receiver and the destination's settings."} ${nextStep}`,
    ];
  }
  if (disabled)
    return [`"${disabled.name}" is disabled, so its records wait`, 'Enable the destination, or remove it.'];
  if (status === 'none') {
    return [
      "No destination takes this shop's records",
      'Add the shop to a destination that takes the types of event it makes, then send what has been stored.',
    ];
  }
  return [
    'Deliveries have been due for over 5 minutes',
    "See whether the waiting deliveries are being refused. If not, check that a worker is running, and the destination's rate cap. A large backfill clears by itself.",
  ];
}

/**
 * Loads the destinations and backlogs of `shops` in one batch, and returns a function that builds each shop's view.
 */
export async function createDeliveryViewBuilder(
  services: TotalsServices,
  shops: Subject[],
  scope: ShopScope,
): Promise<(shop: Subject) => ShopDeliveryView> {
  const ids = shops.map(({ id }) => id);
  const [destinationsByShopId, backlogs] = await Promise.all([
    getDestinationsByShopId(services.db, shops, scope),
    countBacklogs(services, ids),
  ]);
  return ({ id, delivery: status }) => {
    const destinations = destinationsByShopId.get(id) ?? [];
    const backlog = backlogs.get(id) ?? { pending: 0, dead: 0 };
    const [reason, fix] = explainDeliveryStatus(status, destinations, backlog);
    return { status, reason, fix, destinations, ...backlog };
  };
}
