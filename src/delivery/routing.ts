import { CRM_AUDIENCE } from '../events/event.ts';
import { Prisma } from '../platform/database/prisma.ts';
import { buildIncludesShopCondition } from '../shops/scope.ts';

// SQL fragments shared by publishing and replay. They refer to a destination `d` and an event `e`.

/** The name of the worker whose keys are destination ids. */
export const DRAIN = 'drain';

/**
 * Builds the condition that destination `d` matches the shop. Excludes scheduled calls, which receive only their
 * own runs.
 */
export const buildShopMatchCondition = (
  shopId: Prisma.Sql | number,
  domain: Prisma.Sql | string,
): Prisma.Sql => Prisma.sql`
  d.kind <> 'call' AND (d.owner_shop_id IS NULL OR d.owner_shop_id = ${shopId}) AND ${buildIncludesShopCondition('destination', 'd', domain)}`;

/**
 * The events that keep a CRM's records current, which are queued even if its `events` lacks them: the changes of a
 * resource that it lists, and those that can reveal an unsubscribe. The sender skips the ones it does not need.
 */
const IS_CRM_FOLLOW_UP = Prisma.sql`d.is_crm AND (
  e.type IN ('customer.updated', 'customer.unsubscribed')
  OR e.type IN ('order.updated', 'checkout.updated', 'checkout.recovered') AND EXISTS (
    SELECT FROM jsonb_array_elements_text(d.events) listed WHERE split_part(listed, '.', 1) = split_part(e.type, '.', 1)))`;

/** SQL condition: `d` is in the audience of `e` and takes its type. */
export const MATCHES_EVENT = Prisma.sql`(
  (e.audience IS NULL OR e.audience = d.id OR e.audience = ${CRM_AUDIENCE} AND d.is_crm)
  AND (d.events IS NULL OR d.events ? e.type OR ${IS_CRM_FOLLOW_UP}))`;

/** Null for an event without a record. A hash collision only serializes the deliveries of the two records. */
export const ORDERING_KEY = Prisma.sql`
  hashtextextended(d.id || split_part(e.type, '.', 1) || e.record_id, e.shop_id)`;
