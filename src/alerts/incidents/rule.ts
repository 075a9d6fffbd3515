import { type IncidentKind, Prisma } from '../../platform/database/prisma.ts';

/** SQL over `incidents`: a failure after this time (24 hours after `opened_at`) belongs to a new incident. */
export const RECURRENCE_CUTOFF = Prisma.sql`incidents.opened_at + interval '24 hours'`;

/** The SQL that derives incidents of one `kind` from the stored state. */
export interface Rule {
  kind: IncidentKind;
  /**
   * Set if the rule scans every new or failing shop, which may be all shops. Periodic reviews apply it less often.
   */
  readsManyShops?: true;
  /**
   * For a rule that is expensive to plan: a cheap condition. If it is false, `cleanupStatement` and `matchQuery`
   * match no rows.
   */
  precondition?: Prisma.Sql;
  /** A statement that deletes stale rows before `matchQuery` runs. */
  cleanupStatement?: Prisma.Sql;
  /**
   * A query for the current failures. Returns `shop_id` or `destination_id`, and optionally `code`, `http_status`,
   * `detail`, `resources` and `count`. A subject has one incident per `variant`.
   */
  matchQuery: Prisma.Sql;
  /**
   * An expression over `incidents`, `shops` and `destinations` for an open incident that `matchQuery` no longer
   * returns: its resolution, or NULL while unknown. Absence alone does not prove recovery.
   */
  resolutionExpression: Prisma.Sql;
  /**
   * For failures that need manual resolution: a condition on an open row of `incidents` that is true if the failure
   * has recurred. A new incident then supersedes it.
   */
  recurrenceCondition?: Prisma.Sql;
}
