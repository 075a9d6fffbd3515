// Explains a backfill that succeeded without sending what the user expects.
import { type Database, Prisma, type Run } from '../../platform/database/prisma.ts';

/** Returns the most frequent skip reason if every delivery of the events of `run` was skipped. */
async function findSkipReason(db: Database, run: Run): Promise<string | undefined> {
  // Only the events for one destination have `run_seq`. The others are identified by when they were stored.
  const isRunEvent = run.destinationId
    ? Prisma.sql`run_seq = ${run.seq}`
    : Prisma.sql`shop_id = ${run.shopId} AND created_at BETWEEN ${run.startedAt} AND ${run.finishedAt}`;
  const [row] = await db.$queryRaw<{ reason: string }[]>`
    WITH outcome AS NOT MATERIALIZED (
      SELECT reason FROM events e, LATERAL (SELECT skip_reason AS reason FROM deliveries WHERE event_seq = e.seq OFFSET 0) d
      WHERE ${isRunEvent})
    SELECT reason FROM outcome WHERE NOT EXISTS (SELECT FROM outcome WHERE reason IS NULL)
    GROUP BY reason ORDER BY count(*) DESC LIMIT 1`;
  return row?.reason;
}

function explainZeroEvents({ read, duplicates, setAside, destinationId }: Run): string {
  if (read === 0)
    return destinationId
      ? "Shopify has no records in this range before the shop's watermark. The next poll forwards any later ones."
      : 'Shopify has no records in this range.';
  if (duplicates > 0)
    return 'the records in this range were forwarded before. To send them again, start a backfill with a destination.';
  if (setAside >= read) return 'every record in this range is invalid.';
  return `the records in this range are checkouts that were not abandoned, belong to erased buyers${destinationId ? ", or have no type in the destination's events" : ' or are invalid'}.`;
}

async function listOutcomeWarnings(db: Database, run: Run): Promise<string[]> {
  if (run.kind !== 'backfill' || run.status !== 'succeeded' || run.isRefresh) return [];
  if (run.fresh === 0) return [`Nothing was sent: ${explainZeroEvents(run)}`];
  const skipReason = await findSkipReason(db, run);
  return [
    ...(skipReason
      ? [
          `Nothing was sent: ${run.destinationId ? 'the' : 'each'} destination skipped every record (${skipReason}).`,
        ]
      : []),
    // A backfill for all destinations quarantines them instead.
    ...(run.destinationId && run.setAside > 0
      ? [`Invalid records that were not sent: ${run.setAside}.`]
      : []),
  ];
}

/** Appends the warnings that depend on a backfill's outcome, which deliveries can change after it has finished. */
export const addOutcomeWarnings = async <Row extends Run>(db: Database, run: Row): Promise<Row> => ({
  ...run,
  warnings: [...run.warnings, ...(await listOutcomeWarnings(db, run))],
});
