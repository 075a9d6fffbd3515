import { Prisma } from '../../platform/database/prisma.ts';
import { type SqlTransaction, toSqlArray } from '../../platform/database/sql.ts';
import type { BatchMember } from '../drain/queued-batch.ts';

const PROBE_CANDIDATES = 100;
const COLUMNS = Prisma.sql`id, event_seq, chain, batch_id, attempts, first_failed_at, replayed, redriven, due_at`;

export interface OutboxRow extends BatchMember {
  batchId: string | null;
  attempts: number;
  firstFailedAt: Date | null;
}

/** Builds a query for up to `limit` due deliveries, oldest first, with bulk deliveries after all others. */
export function buildOldestDueQuery(ready: Prisma.Sql, now: Date, limit: number): Prisma.Sql {
  const buildLaneQuery = (bulk: boolean): Prisma.Sql => Prisma.sql`(
    SELECT ${COLUMNS} FROM deliveries WHERE ${ready} AND bulk = ${bulk} AND due_at <= ${now}
    ORDER BY due_at, id LIMIT ${limit})`;
  return Prisma.sql`${buildLaneQuery(false)} UNION ALL ${buildLaneQuery(true)} LIMIT ${limit}`;
}

/**
 * Builds a query for probe candidates from the tail of the queue, because the head may contain only rejected
 * records. Orders by fewest attempts, then newest among those due after `newSince`, then randomly.
 */
export function buildProbeQuery(ready: Prisma.Sql, now: Date, limit: number, newSince: Date): Prisma.Sql {
  const buildLaneQuery = (bulk: boolean): Prisma.Sql => Prisma.sql`(
    SELECT ${COLUMNS} FROM deliveries WHERE ${ready} AND bulk = ${bulk} AND due_at <= ${now}
    ORDER BY due_at DESC, id DESC LIMIT ${PROBE_CANDIDATES})`;
  return Prisma.sql`
    SELECT * FROM (${buildLaneQuery(false)} UNION ALL ${buildLaneQuery(true)}) tail
    ORDER BY attempts, CASE WHEN due_at > ${newSince} THEN id END DESC NULLS LAST, random() LIMIT ${limit}`;
}

export const buildBatchMembersQuery = (batchIds: string[]): Prisma.Sql => Prisma.sql`
  SELECT ${COLUMNS} FROM deliveries WHERE batch_id = ANY(${toSqlArray(batchIds)}::text[]) AND finished_at IS NULL`;

/**
 * Reads `candidates` with their events and deletes the deliveries of erased events. A delivery that follows a
 * pending delivery of the same record gets `blocked_by`, which excludes it from the index until that one finishes.
 */
export async function selectRows(
  tx: SqlTransaction,
  candidates: Prisma.Sql,
): Promise<{ rows: OutboxRow[]; scannedCount: number }> {
  const candidateRows = await tx.$queryRaw<(Omit<OutboxRow, 'data'> & { data: string | null })[]>`
    WITH candidate AS MATERIALIZED (
      SELECT c.*, e.*, (
        SELECT id FROM deliveries
        WHERE c.batch_id IS NULL AND finished_at IS NULL
          AND chain >= c.chain AND (chain, event_seq) < (c.chain, c.event_seq)
        ORDER BY chain DESC, event_seq DESC LIMIT 1) AS blocker
      FROM (${candidates}) c, LATERAL (
        SELECT id AS event_id, type, backfill, is_forced, include_consent, is_repair, shop_id, created_at, sealed_data IS NULL AS is_erased
        FROM events WHERE seq = c.event_seq LIMIT 1) e
    ), blocked AS (
      UPDATE deliveries d SET blocked_by = (SELECT blocker FROM candidate WHERE id = d.id)
      WHERE id = ANY(ARRAY(SELECT id FROM candidate WHERE blocker IS NOT NULL AND NOT is_erased))
    ), erased AS (
      DELETE FROM deliveries WHERE id = ANY(ARRAY(SELECT id FROM candidate WHERE is_erased))
    )
    SELECT id::text AS "deliveryId", batch_id AS "batchId", attempts, first_failed_at AS "firstFailedAt",
      event_id AS id, type, replayed OR is_forced AS "isReplay", redriven AS "isRedrive", backfill,
      is_forced AS "isRefill", include_consent AND (redriven OR NOT replayed) AS "includeConsent",
      is_repair AND (redriven OR NOT replayed) AS "isRepair",
      to_char(created_at AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') AS timestamp,
      (SELECT domain FROM shops WHERE id = shop_id) AS shop,
      (SELECT encode(sealed_data, 'base64') FROM events WHERE seq = event_seq AND blocker IS NULL) AS data
    FROM candidate`;
  const rows = candidateRows.flatMap((row) =>
    row.data === null ? [] : { ...row, data: Buffer.from(row.data, 'base64') },
  );
  return { rows, scannedCount: candidateRows.length };
}
