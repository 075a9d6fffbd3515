import { Prisma, type Resource } from '../../platform/database/prisma.ts';
import { type SqlTransaction, toSqlArray } from '../../platform/database/sql.ts';
import { toEpochSeconds } from '../../platform/time.ts';
import type { DedupeEntry } from './decide-event.ts';
import {
  DELETED_MARK_PATTERN,
  serializeMarks,
  type MilestoneState,
  parseMarks,
} from '../milestones/state.ts';
import { RunEndedError } from '../runs/active-run.ts';

export interface StreamKey {
  shopId: number;
  resource: Resource;
}

/** The ledger data of one record. A record from before `syncFrom` can have a milestone `state` without an `entry`. */
export interface LedgerRecord {
  entry?: DedupeEntry;
  state?: MilestoneState;
  /** The same data for the shop's CRMs. Read it with `getCrmRecord`. */
  crm?: Omit<LedgerRecord, 'crm'>;
}

/** Returns the ledger data that applies to CRMs. Until it is first written, they have had the shared events. */
export const getCrmRecord = ({ entry, state, crm }: LedgerRecord = {}): LedgerRecord => ({
  entry: crm?.entry ?? entry,
  state: crm?.state ?? state,
});

/** Returns true if any event, including a milestone, was emitted for the record. */
export const wasSent = ({ entry, state }: LedgerRecord = {}): boolean =>
  entry !== undefined || !!state?.marks.values().some(Boolean);

interface LedgerRow extends DedupeEntry {
  id: string;
  marks: string | null;
  stateVersion: Date | null;
  readAt: Date | null;
  createdAt: Date | null;
}

interface CrmColumns {
  crmVersion: Date;
  crmContentHashes: string | null;
  crmRecovered: boolean;
  crmMarks: string | null;
  crmStateVersion: Date | null;
  crmReadAt: Date | null;
}

const toLedgerRecord = ({
  version,
  contentHashes,
  recovered,
  marks,
  stateVersion,
  readAt,
  createdAt,
}: LedgerRow): LedgerRecord => ({
  entry: contentHashes ? { version, contentHashes, recovered } : undefined,
  state:
    marks !== null && stateVersion && readAt
      ? { marks: parseMarks(marks), version: stateVersion, readAt, createdAt }
      : undefined,
});

const toCrmRecord = (row: LedgerRow & CrmColumns): LedgerRecord =>
  toLedgerRecord({
    ...row,
    version: row.crmVersion,
    contentHashes: row.crmContentHashes ?? '',
    recovered: row.crmRecovered,
    marks: row.crmMarks,
    stateVersion: row.crmStateVersion,
    readAt: row.crmReadAt,
  });

/**
 * Locks the stream's row, which serializes the polls, sweeps, backfills and erasures of one resource. Call it before
 * writing `ledger` or `report_entries`: they have no foreign key, so only this lock excludes the shop's removal.
 */
export async function lockLedger(tx: SqlTransaction, { shopId, resource }: StreamKey): Promise<void> {
  // Lock the shop first, in the same order as shop removal, to avoid a deadlock.
  const rowCount = await tx.$executeRaw`
    SELECT FROM streams
    WHERE shop_id = (SELECT id FROM shops WHERE id = ${shopId} FOR KEY SHARE) AND resource = ${resource}::resource
    FOR NO KEY UPDATE`;
  if (rowCount === 0) throw new RunEndedError();
}

export async function readLedger(
  tx: SqlTransaction,
  { shopId, resource }: StreamKey,
  ids: string[],
): Promise<Map<string, LedgerRecord>> {
  if (ids.length === 0) return new Map();
  // One index probe per id. With `= ANY`, stale statistics make the planner scan all of a new shop's entries.
  const rows = await tx.$queryRaw<(LedgerRow & CrmColumns)[]>`
    SELECT id, version, digests AS "contentHashes", recovered, milestones AS marks, milestones_version AS "stateVersion",
      milestones_read_at AS "readAt", record_created_at AS "createdAt",
      crm_version AS "crmVersion", crm_digests AS "crmContentHashes", crm_recovered AS "crmRecovered",
      crm_milestones AS "crmMarks", crm_milestones_version AS "crmStateVersion", crm_milestones_read_at AS "crmReadAt"
    FROM unnest(${toSqlArray(ids)}::text[]) AS id, LATERAL (
      SELECT * FROM ledger WHERE shop_id = ${shopId} AND resource = ${resource}::resource AND record_id = id LIMIT 1
    ) AS entry`;
  return new Map(rows.map((row) => [row.id, { ...toLedgerRecord(row), crm: toCrmRecord(row) }]));
}

const UPSERT_CLAUSE = Prisma.sql`
  ON CONFLICT (shop_id, resource, record_id) DO UPDATE
  SET version = excluded.version, digests = excluded.digests, recovered = excluded.recovered,
    milestones = excluded.milestones, milestones_version = excluded.milestones_version,
    milestones_read_at = excluded.milestones_read_at, record_created_at = excluded.record_created_at,
    crm_version = excluded.crm_version, crm_digests = excluded.crm_digests, crm_recovered = excluded.crm_recovered,
    crm_milestones = excluded.crm_milestones, crm_milestones_version = excluded.crm_milestones_version,
    crm_milestones_read_at = excluded.crm_milestones_read_at`;

/**
 * Writes `records` to the ledger. If `mayExist` is false, omits ON CONFLICT to save a lookup per row; the unique
 * key still applies.
 */
export async function writeLedger(
  tx: SqlTransaction,
  { shopId, resource }: StreamKey,
  records: Map<string, LedgerRecord>,
  { mayExist }: { mayExist: boolean },
): Promise<void> {
  if (records.size === 0) return;
  const values = [...records.values()];
  const buildTimestampColumn = (getTime: (record: LedgerRecord) => Date | null | undefined): Prisma.Sql => {
    const seconds = values.map(getTime).map((time) => time && toEpochSeconds(time));
    return Prisma.sql`to_timestamp(unnest(${toSqlArray(seconds)}::float8[]))`;
  };
  await tx.$executeRaw`
    INSERT INTO ledger (shop_id, resource, record_id, version, digests, recovered,
      milestones, milestones_version, milestones_read_at, record_created_at,
      crm_version, crm_digests, crm_recovered, crm_milestones, crm_milestones_version, crm_milestones_read_at)
    SELECT ${shopId}, ${resource}::resource, unnest(${toSqlArray([...records.keys()])}::text[]),
      ${buildTimestampColumn(({ entry, state, crm }) => (entry ?? state ?? crm?.entry ?? crm?.state)?.version)},
      unnest(${toSqlArray(values.map(({ entry }) => entry?.contentHashes ?? ''))}::text[]),
      unnest(${toSqlArray(values.map(({ entry }) => entry?.recovered ?? false))}::boolean[]),
      unnest(${toSqlArray(values.map(({ state }) => state && serializeMarks(state.marks)))}::text[]),
      ${buildTimestampColumn(({ state }) => state?.version)}, ${buildTimestampColumn(({ state }) => state?.readAt)},
      ${buildTimestampColumn(({ state, crm }) => state?.createdAt ?? crm?.state?.createdAt)},
      ${buildTimestampColumn(({ crm }) => crm?.entry?.version)},
      unnest(${toSqlArray(values.map(({ crm }) => crm?.entry?.contentHashes))}::text[]),
      unnest(${toSqlArray(values.map(({ crm }) => crm?.entry?.recovered))}::boolean[]),
      unnest(${toSqlArray(values.map(({ crm }) => crm?.state && serializeMarks(crm.state.marks)))}::text[]),
      ${buildTimestampColumn(({ crm }) => crm?.state?.version)}, ${buildTimestampColumn(({ crm }) => crm?.state?.readAt)}
    ${mayExist ? UPSERT_CLAUSE : Prisma.empty}`;
}

/**
 * Returns up to `limit` records with an id above `after` that are not marked deleted or merged. `createdFrom` sets
 * a minimum creation time, and `isCrmOnly` selects the marks of the shop's CRMs.
 */
export const listUndeletedRecords = (
  tx: SqlTransaction,
  { shopId, resource }: StreamKey,
  {
    after,
    isCrmOnly,
    createdFrom,
    limit,
  }: { after: string; isCrmOnly: boolean; createdFrom: Date | null; limit: number },
): Promise<{ id: string; createdAt: Date | null }[]> => tx.$queryRaw`
  SELECT record_id AS id, record_created_at AS "createdAt" FROM ledger
  WHERE shop_id = ${shopId} AND resource = ${resource}::resource AND record_id > ${after}
    AND coalesce(CASE WHEN ${isCrmOnly} THEN crm_milestones END, milestones, '') !~ ${DELETED_MARK_PATTERN}
    AND (${createdFrom}::timestamptz IS NULL OR record_created_at >= ${createdFrom})
  ORDER BY record_id LIMIT ${limit}`;

/**
 * Yields the ids of records that were last forwarded with withheld fields. The SQL equivalent of
 * `hasWithheldFields`.
 */
export async function* listIdsWithWithheldFields(
  tx: SqlTransaction,
  { shopId, resource }: StreamKey,
  batchSize: number,
): AsyncGenerator<string[]> {
  for (let after: string | undefined = ''; after !== undefined;) {
    const rows: { id: string }[] = await tx.$queryRaw`
      SELECT record_id AS id FROM ledger
      WHERE shop_id = ${shopId} AND resource = ${resource}::resource AND record_id > ${after}
        AND (split_part(digests, ':', 1) LIKE '%w' OR split_part(crm_digests, ':', 1) LIKE '%w')
      ORDER BY record_id LIMIT ${batchSize}`;
    yield rows.map(({ id }) => id);
    after = rows.at(-1)?.id;
  }
}
