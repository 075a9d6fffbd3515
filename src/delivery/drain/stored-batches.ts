import type { SqlTransaction } from '../../platform/database/sql.ts';
import type { EncryptionService } from '../../platform/crypto/encryption-service.ts';
import { generateId } from '../../platform/ids.ts';
import { splitBySize } from '../../platform/split-by-size.ts';
import { maxDate } from '../../platform/time.ts';
import { assignBatchIds } from '../repository/update.ts';
import type { Limits } from '../transport.ts';
import type { BatchMember, QueuedBatch } from './queued-batch.ts';
import { buildBatchMembersQuery, type OutboxRow, selectRows } from '../repository/select-rows.ts';

/** Returns the uncompressed size of the member's `data`, or 0 if it cannot be decrypted and so is not sent. */
function getDataByteLength(encryption: EncryptionService, { data }: BatchMember): number {
  try {
    return encryption.getTextByteLength(data);
  } catch {
    return 0;
  }
}

export const countBytes = (encryption: EncryptionService, members: BatchMember[]): number =>
  members.reduce((sum, member) => sum + getDataByteLength(encryption, member), 0);

/** Returns the latest `firstFailedAt` of `rows`, so that no member expires early, or null if any row has none. */
function getFirstFailureTime(rows: OutboxRow[]): Date | null {
  const times = rows.flatMap(({ firstFailedAt }) => firstFailedAt ?? []);
  return times.length === rows.length ? times.reduce(maxDate) : null;
}

function toBatches(rows: OutboxRow[]): QueuedBatch[] {
  return [...Map.groupBy(rows, (row) => row.batchId)].map(([batchId, members]) => ({
    batchId,
    members: members.sort((a, b) => Number(a.deliveryId) - Number(b.deliveryId)) as [
      OutboxRow,
      ...OutboxRow[],
    ],
    attempts: Math.max(...members.map(({ attempts }) => attempts)),
    firstFailedAt: getFirstFailureTime(members),
  }));
}

/** Loads stored batches with all their members, regardless of the current `batchSize`. */
export async function loadBatches(tx: SqlTransaction, batchIds: string[]): Promise<QueuedBatch[]> {
  return batchIds.length === 0
    ? []
    : toBatches((await selectRows(tx, buildBatchMembersQuery(batchIds))).rows);
}

/** Splits `rows` by `batchSize` and `batchBytes`. An event larger than `batchBytes` gets its own batch. */
export const splitIntoBatches = (
  encryption: EncryptionService,
  rows: OutboxRow[],
  { batchSize, batchBytes }: Limits,
): OutboxRow[][] =>
  batchSize === 1
    ? rows.map((row) => [row])
    : splitBySize(rows, { items: batchSize, size: batchBytes }, (row) => getDataByteLength(encryption, row));

/** Persists batch membership, so that a retry has the same batch id and members even after a crash. */
export async function storeBatches(tx: SqlTransaction, groups: OutboxRow[][]): Promise<QueuedBatch[]> {
  if (groups.length === 0) return [];
  const rows = groups.flatMap((members) => {
    const batchId = generateId('bat');
    return members.map((row) => ({ ...row, batchId }));
  });
  await assignBatchIds(tx, rows);
  return toBatches(rows);
}
