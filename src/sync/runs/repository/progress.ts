// What a running run stores about itself. These writes share the transaction that stores its records.
import type { Prisma, Run } from '../../../platform/database/prisma.ts';
import type { SqlTransaction } from '../../../platform/database/sql.ts';

export type RunCounts = Pick<Run, 'pages' | 'read' | 'fresh' | 'duplicates' | 'setAside' | 'caught'>;
export type Usage = Pick<Run, 'requests' | 'cost' | 'throttles'>;

/** Returns false, and adds nothing, unless the run is running and the SQL condition `isOwner` is true. */
export async function addRunCounts(
  tx: SqlTransaction,
  { seq }: Run,
  { pages, read, fresh, duplicates, setAside, caught, requests, cost, throttles }: RunCounts & Usage,
  isOwner: Prisma.Sql,
): Promise<boolean> {
  const rowCount = await tx.$executeRaw`
    UPDATE runs SET
      pages = pages + ${pages}, read = read + ${read}, fresh = fresh + ${fresh}, duplicates = duplicates + ${duplicates},
      set_aside = set_aside + ${setAside}, caught = caught + ${caught},
      requests = requests + ${requests}, cost = cost + ${cost}, throttles = throttles + ${throttles}
    WHERE seq = ${seq} AND status = 'running' AND ${isOwner}`;
  return rowCount > 0;
}

/** Records that the scan `scanKey` has read all records before `time`. */
export async function saveCheckpoint(
  tx: SqlTransaction,
  { seq }: Run,
  scanKey: string,
  time: Date,
): Promise<void> {
  await tx.$executeRaw`
    UPDATE runs SET reached = reached || jsonb_build_object(${scanKey}::text, ${time.toISOString()}::text) WHERE seq = ${seq}`;
}

export async function addRunWarning(tx: SqlTransaction, { seq }: Run, warning: string): Promise<void> {
  await tx.$executeRaw`UPDATE runs SET warnings = array_append(warnings, ${warning}::text) WHERE seq = ${seq}`;
}

/** Deletes the record ids that webhooks named, once the fetch run has read them. */
export async function clearNamedRecords(tx: SqlTransaction, { seq }: Run): Promise<void> {
  await tx.$executeRaw`UPDATE runs SET named = '{}' WHERE seq = ${seq}`;
}

export async function saveRunVerification(
  tx: SqlTransaction,
  { seq }: Run,
  verification: Prisma.InputJsonObject,
): Promise<void> {
  await tx.$executeRaw`UPDATE runs SET verification = ${JSON.stringify(verification)}::jsonb WHERE seq = ${seq}`;
}
