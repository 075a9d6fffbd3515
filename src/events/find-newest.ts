import { Prisma, type Transaction } from '../platform/database/prisma.ts';
import { toSqlArray } from '../platform/database/sql.ts';
import type { Platform } from '../platform/platform.ts';
import { buildCandidatesQuery, type EventCriteria, withIndexScans } from './candidates.ts';

/** No index covers every combination of filters, so one request scans at most this many events. */
const MAX_SCANNED_EVENTS = 10_000;
const SCAN_GROWTH_FACTOR = 10;

export const PARTIAL_PAGE_DESCRIPTION =
  'With this filter a page may be short or empty, and still have a next one';

interface Search<Row> {
  criteria: EventCriteria;
  rowLimit: number;
  /** The `seq` of the last event on the previous page, and whether that event may have more rows. */
  after?: { seq: bigint; isUnfinished?: boolean };
  /** Applies the filter to `candidates`, a table of `seq` and `ordinal`, and preserves their order. */
  queryRows: (tx: Transaction, candidates: Prisma.Sql, limit: number) => Promise<Row[]>;
}

/**
 * Returns up to `rowLimit` rows, newest event first. `stoppedAt` is the last scanned `seq` if `MAX_SCANNED_EVENTS`
 * was reached.
 */
export function findNewestRows<Row>(
  { db, encryption }: Pick<Platform, 'db' | 'encryption'>,
  { criteria, rowLimit, after, queryRows }: Search<Row>,
): Promise<{ rows: Row[]; stoppedAt?: bigint }> {
  return withIndexScans(db, async (tx) => {
    const rows: Row[] = [];
    let before = after?.seq;
    for (let scannedCount = 0; scannedCount < MAX_SCANNED_EVENTS;) {
      const limit = Math.min(
        Math.max(rowLimit, scannedCount * SCAN_GROWTH_FACTOR),
        MAX_SCANNED_EVENTS - scannedCount,
      );
      const [{ seqs }] = await tx.$queryRaw<[{ seqs: string[] }]>`
        SELECT ARRAY(${buildCandidatesQuery(encryption, criteria, limit, before)})::text[] AS seqs`;
      const resumed = scannedCount === 0 && after?.isUnfinished ? [String(after.seq)] : [];
      const candidates = Prisma.sql`
        unnest(${toSqlArray([...new Set([...resumed, ...seqs])])}::bigint[]) WITH ORDINALITY candidate (seq, ordinal)`;
      rows.push(...(await queryRows(tx, candidates, rowLimit - rows.length)));
      const last = seqs[limit - 1];
      if (rows.length === rowLimit || last === undefined) return { rows };
      before = BigInt(last);
      scannedCount += limit;
    }
    return { rows, stoppedAt: before };
  });
}
