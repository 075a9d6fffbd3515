import type { Prisma } from '../../platform/database/prisma.ts';
import type { SqlTransaction } from '../../platform/database/sql.ts';
import type { EncryptionService } from '../../platform/crypto/encryption-service.ts';
import type { Limits } from '../transport.ts';
import { loadBatches, splitIntoBatches, storeBatches } from './stored-batches.ts';
import type { Health } from './health.ts';
import type { QueuedBatch } from './queued-batch.ts';
import {
  buildProbeQuery,
  buildOldestDueQuery,
  type OutboxRow,
  selectRows,
} from '../repository/select-rows.ts';

const MAX_ROWS = 1000;
/** The row limit of the second scan, which runs if candidates of the first were blocked or erased. */
const EXTENDED_SCAN_LIMIT = 250;

interface BatchSelection {
  batches: QueuedBatch[];
  /** True if more deliveries may already be due. */
  hasMore: boolean;
}

const toSingleEventBatch = (row: OutboxRow): QueuedBatch => ({
  batchId: null,
  members: [row],
  attempts: row.attempts,
  firstFailedAt: row.firstFailedAt,
});

/**
 * Returns the ids of stored batches and the rows of new batches, ordered by the queue position of each batch's
 * first row.
 */
function groupIntoBatches(
  encryption: EncryptionService,
  rows: OutboxRow[],
  limits: Limits,
  isTruncated: boolean,
): (string | OutboxRow[])[] {
  const unbatchedRows = rows.filter(({ batchId }) => batchId === null);
  // Members of a batch share one attempt count, so a new event is never batched with one that has failed.
  const rowsByAttempts = [...Map.groupBy(unbatchedRows, ({ attempts }) => attempts).values()];
  const groups = rowsByAttempts.flatMap((groupRows) => splitIntoBatches(encryption, groupRows, limits));
  // Drop a partial last batch, because the next selection can fill it.
  if (isTruncated && groups.length > 1 && groups.at(-1)?.length !== limits.batchSize) groups.pop();
  const groupByFirstRow = new Map(groups.map((members) => [members[0], members]));
  return [...new Set(rows.map((row) => row.batchId ?? groupByFirstRow.get(row)))].filter(
    (group) => group !== undefined,
  );
}

/** Returns up to `batchCount` batches of due deliveries that match the `ready` condition. */
export async function selectBatches(
  encryption: EncryptionService,
  tx: SqlTransaction,
  ready: Prisma.Sql,
  { batchCount, limits, health, now }: { batchCount: number; limits: Limits; health: Health; now: Date },
): Promise<BatchSelection> {
  const { batchSize } = limits;
  const newSince = (health.probes > 0 && health.lastRequestAt) || new Date(0);
  const scanRows = (limit: number): ReturnType<typeof selectRows> =>
    selectRows(
      tx,
      health.downSince
        ? buildProbeQuery(ready, now, limit, newSince)
        : buildOldestDueQuery(ready, now, limit),
    );

  let limit = Math.min(batchCount * batchSize, MAX_ROWS);
  let { rows, scannedCount } = await scanRows(limit);
  if (scannedCount === limit && rows.length < scannedCount && limit < EXTENDED_SCAN_LIMIT)
    ({ rows, scannedCount } = await scanRows((limit = EXTENDED_SCAN_LIMIT)));

  const selectedGroups = groupIntoBatches(encryption, rows, limits, scannedCount === limit).slice(
    0,
    batchCount,
  );
  const newGroups = selectedGroups.filter((group) => typeof group !== 'string');
  const batches = [
    ...(batchSize > 1 ? await storeBatches(tx, newGroups) : newGroups.flat().map(toSingleEventBatch)),
    ...(await loadBatches(
      tx,
      selectedGroups.filter((group) => typeof group === 'string'),
    )),
  ];
  return { batches, hasMore: scannedCount === limit || batches.length === batchCount };
}

export async function getNextDueAt(tx: SqlTransaction, ready: Prisma.Sql): Promise<Date | null> {
  const [{ due }] = await tx.$queryRaw<[{ due: Date | null }]>`
    SELECT least(
      (SELECT due_at FROM deliveries WHERE ${ready} AND NOT bulk ORDER BY due_at LIMIT 1),
      (SELECT due_at FROM deliveries WHERE ${ready} AND bulk ORDER BY due_at LIMIT 1)) AS due`;
  return due;
}
