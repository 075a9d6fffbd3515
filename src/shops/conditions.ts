// The conditions on a shop's polling that both the status rules and the incident rules use.
import { Prisma } from '../platform/database/prisma.ts';
import { MINUTE, addMilliseconds } from '../platform/time.ts';

const { sql } = Prisma;

const LATE_THRESHOLD_MS = 5 * MINUTE;
const THROTTLED_STATUS_DURATION_MS = 10 * MINUTE;

export interface ShopMatch {
  /** SQL condition on `shops`. */
  condition: Prisma.Sql;
  /** An index-backed query for a superset of the ids of the shops that match `condition`. */
  candidates: Prisma.Sql;
}

/**
 * Builds `value IN (query)` as a hashed subplan. The array hides the row estimate, so stale statistics cannot
 * prevent hashing.
 */
export const buildInSetCondition = (value: Prisma.Sql, query: Prisma.Sql): Prisma.Sql =>
  sql`(${value} IN (SELECT unnest(ARRAY(${query}))))`;

/** Builds a match from a `condition` on `shops`, which an index must support. */
export const matchCondition = (condition: Prisma.Sql): ShopMatch => ({
  condition,
  candidates: sql`SELECT id FROM shops WHERE ${condition}`,
});

/** Builds a match from an index-backed `query` for the ids of the matching shops. */
export const matchShopIds = (query: Prisma.Sql): ShopMatch => ({
  condition: buildInSetCondition(sql`shops.id`, query),
  candidates: query,
});

/** SQL condition on `shops`: Shopify rejects the credentials. */
export const IS_UNAUTHORIZED = sql`shops.unauthorized_at IS NOT NULL`;

export const WITHOUT_SUCCESSFUL_POLL = sql`SELECT id FROM shops WHERE NOT last_poll_succeeded`;

/** Matches a shop with a due time over `LATE_THRESHOLD_MS` before `now` and no successful poll since. */
export function matchLateShops(now: Date): ShopMatch {
  const cutoff = addMilliseconds(now, -LATE_THRESHOLD_MS);
  return {
    // `next_run_at` is included because a stopped scheduler never copies it to `owed_since`.
    condition: sql`(shops.next_run_at IS NOT NULL AND least(shops.owed_since, shops.next_run_at) < ${cutoff})`,
    // A poll is pending only while the shop is queued for change detection or a run, or after a failed poll.
    candidates: sql`${WITHOUT_SUCCESSFUL_POLL}
      UNION ALL SELECT id FROM shops WHERE next_run_at < ${cutoff}
      UNION ALL SELECT shop_id FROM runs WHERE kind = 'poll' AND finished_at IS NULL
      UNION ALL SELECT shop_id FROM due_groups, unnest(shop_ids, due_times) waiting (shop_id, due_at)
        WHERE kind = 'poll' AND finished_at IS NULL AND due_at < ${cutoff}`,
  };
}

/** Matches a shop whose poll failed on throttling, or with no successful poll since a recent throttled request. */
export const matchThrottledShops = (now: Date): ShopMatch =>
  matchShopIds(sql`
    SELECT shop_id FROM streams WHERE error_code = 'throttled'
    UNION ALL SELECT id FROM shops WHERE throttled_at > ${addMilliseconds(now, -THROTTLED_STATUS_DURATION_MS)}
      AND (last_success_at IS NULL OR last_success_at < throttled_at)`);
