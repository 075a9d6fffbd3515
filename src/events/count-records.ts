import { type Database, Prisma, type Resource } from '../platform/database/prisma.ts';
import type { TimeRange } from '../shopify/reader.ts';
import { getEventTypes } from './event.ts';
import { type Outcome, buildOutcomeNameSql, EVENT_OUTCOME_INDEX } from './outcome.ts';

export type RecordCounts = Record<Outcome | 'read', number>;

/**
 * Counts the stored records created in Shopify in the time range. Each record counts once, under the most severe
 * outcome of its events. Records with only CRM follow-ups are not counted.
 */
export async function countRecords(
  db: Database,
  shopId: number,
  resource: Resource,
  { from, to }: TimeRange,
): Promise<RecordCounts> {
  const rows = await db.$queryRaw<{ outcome: Outcome; count: number }[]>`
    SELECT ${buildOutcomeNameSql(Prisma.sql`outcome_index`)} AS outcome, count(*)::int FROM (
      SELECT max(${EVENT_OUTCOME_INDEX}) AS outcome_index FROM events e
      WHERE shop_id = ${shopId} AND record_created_at >= ${from} AND record_created_at < ${to} AND type = ANY(${getEventTypes(resource)})
      GROUP BY record_id HAVING bool_or(audience IS NULL)
    ) records GROUP BY 1`;
  const counts = { read: 0, filtered: 0, delivered: 0, pending: 0, dead: 0 };
  for (const { outcome, count } of rows) {
    counts[outcome] = count;
    counts.read += count;
  }
  return counts;
}
