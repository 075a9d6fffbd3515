import { Prisma } from '../platform/database/prisma.ts';

const { sql } = Prisma;

/**
 * The delivery outcomes of an event or record, in ascending severity. With several deliveries, the most severe
 * applies.
 */
export const OUTCOMES = ['filtered', 'delivered', 'pending', 'dead'] as const;

export type Outcome = (typeof OUTCOMES)[number];

/**
 * Builds SQL for the highest 1-based index in `OUTCOMES` among the deliveries of event `e` that match `condition`.
 * Null if there are none.
 */
export const buildOutcomeIndexSql = (condition = sql`true`): Prisma.Sql => sql`(
  SELECT max(CASE status WHEN 'dead' THEN 4 WHEN 'pending' THEN 3 WHEN 'delivered' THEN 2 ELSE 1 END)
  FROM deliveries WHERE event_seq = e.seq AND ${condition})`;

/**
 * SQL for the outcome index of event `e`, including its deliveries to deleted destinations. One that never arrived
 * counts as dead, unless another destination has received the event or has a pending delivery of it.
 */
export const EVENT_OUTCOME_INDEX = sql`coalesce(
  nullif(${buildOutcomeIndexSql()}, 1),
  (SELECT CASE WHEN is_delivered THEN 2 ELSE 4 END FROM archived_outcomes WHERE event_seq = e.seq))`;

/** Builds SQL for the outcome at `index`. A null index (no matching destination) yields `filtered`. */
export const buildOutcomeNameSql = (index: Prisma.Sql): Prisma.Sql =>
  sql`(${OUTCOMES}::text[])[coalesce(${index}, 1)]`;
