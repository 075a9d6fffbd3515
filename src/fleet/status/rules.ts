// Status is never stored, so it cannot be stale when the scheduler stops.
import { UNIDENTIFIED_BUYERS_QUERY } from '../../delivery/buyer-identification.ts';
import {
  buildHasMatchingDestinationCondition,
  IS_DEAD,
  IS_FAILING,
  IS_PENDING,
  matchShopsWithDestination,
  selectAllShopsDestinations,
  selectShopsWithDelivery,
  selectUnmatchedShopCandidates,
} from '../../delivery/shop-conditions.ts';
import { Prisma } from '../../platform/database/prisma.ts';
import type { WriteFailure } from '../../platform/database/write-monitor.ts';
import type { Platform } from '../../platform/platform.ts';
import { MINUTE, addMilliseconds } from '../../platform/time.ts';
import { INACTIVITY_RULES } from '../../shops/activity.ts';
import {
  IS_UNAUTHORIZED,
  matchCondition,
  matchLateShops,
  matchShopIds,
  matchThrottledShops,
  type ShopMatch,
  WITHOUT_SUCCESSFUL_POLL,
} from '../../shops/conditions.ts';
import type { ShopDeliveryStatus, ShopStatus } from './statuses.ts';

const { sql } = Prisma;

const BEHIND_AFTER_MS = 5 * MINUTE;

/** The inputs of the status rules that are not in the database. */
export interface StatusContext {
  now: Date;
  writeFailure: WriteFailure | null;
}

export async function getStatusContext({
  clock,
  writeMonitor,
}: Pick<Platform, 'clock' | 'writeMonitor'>): Promise<StatusContext> {
  const writeFailure = await writeMonitor.getFailure();
  return { now: clock.now(), writeFailure };
}

/** One cause of a status. */
export interface StatusRule<Status extends string = string> extends ShopMatch {
  status: Status;
}

interface DeliveryRule extends StatusRule<ShopDeliveryStatus> {
  /** An SQL condition that reads no shop. If it is true, every shop matches this rule, so none is evaluated. */
  fleetCondition?: Prisma.Sql;
}

/**
 * Returns the table of status rules, from which every status query is built. In each list, the first rule that
 * matches determines the status, and a shop that matches none is `healthy`. A delivery rule's condition may read the
 * destinations in the CTEs `enabled` and `failing`, and its candidates those in `failing`.
 */
export function listStatusRules({ now, writeFailure }: StatusContext): {
  shop: StatusRule<ShopStatus>[];
  delivery: DeliveryRule[];
} {
  const inactivityRules = INACTIVITY_RULES.map((rule): StatusRule<ShopStatus> => ({
    status: rule.cause === 'uninstalled' ? 'uninstalled' : 'paused',
    ...matchCondition(rule.buildCondition(now)),
  }));
  const behindCutoff = addMilliseconds(now, -BEHIND_AFTER_MS);
  const matchDeliveries = (condition: Prisma.Sql): ShopMatch =>
    matchShopIds(selectShopsWithDelivery(condition));
  return {
    shop: [
      ...inactivityRules.filter(({ status }) => status === 'uninstalled'),
      { status: 'reconnect', ...matchCondition(IS_UNAUTHORIZED) },
      ...inactivityRules.filter(({ status }) => status === 'paused'),
      { status: 'failing', ...matchCondition(writeFailure ? sql`true` : sql`false`) },
      {
        status: 'failing',
        ...matchShopIds(sql`SELECT shop_id FROM streams WHERE error_code <> 'throttled'`),
      },
      { status: 'failing', ...matchShopIds(sql`SELECT shop_id FROM streams WHERE sweep_error IS NOT NULL`) },
      { status: 'throttled', ...matchThrottledShops(now) },
      { status: 'late', ...matchLateShops(now) },
      { status: 'incomplete', ...matchShopIds(sql`SELECT DISTINCT shop_id FROM set_aside_records`) },
      { status: 'new', condition: sql`shops.last_success_at IS NULL`, candidates: WITHOUT_SUCCESSFUL_POLL },
    ],
    delivery: [
      {
        status: 'none',
        condition: sql`NOT ${buildHasMatchingDestinationCondition('enabled')}`,
        candidates: selectUnmatchedShopCandidates(),
        fleetCondition: sql`NOT EXISTS (SELECT FROM destinations WHERE kind <> 'call' AND NOT disabled)`,
      },
      {
        status: 'failing',
        ...matchShopsWithDestination('failing'),
        fleetCondition: sql`EXISTS (${selectAllShopsDestinations()} AND ${IS_FAILING})`,
      },
      { status: 'failing', ...matchDeliveries(IS_DEAD) },
      {
        status: 'failing',
        ...matchShopIds(sql`SELECT shop_id FROM (${UNIDENTIFIED_BUYERS_QUERY}) unidentified`),
      },
      { status: 'behind', ...matchDeliveries(sql`${IS_PENDING} AND due_at <= ${behindCutoff}`) },
      // Uses `first_failed_at`: a destination that rejects only one shop's records is not failing, and each retry
      // resets `due_at`.
      {
        status: 'behind',
        ...matchDeliveries(sql`due_at IS NOT NULL AND first_failed_at <= ${behindCutoff}`),
      },
    ],
  };
}
