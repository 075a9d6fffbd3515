// Keeps `report_entries` current. It is independent of the ledger, so it changes no event.
import { countsAsRevenue, getCurrentTotal, getOrderTime } from '../../destinations/providers/crm/revenue.ts';
import type { ReportEntry } from '../../platform/database/prisma.ts';
import { type SqlTransaction, toSqlArray } from '../../platform/database/sql.ts';
import { addMilliseconds, toEpochSeconds } from '../../platform/time.ts';
import type { ListedRecord, RecordTimestamps } from '../../shopify/reader.ts';
import type { OrderData, RecordData } from '../../shopify/records.ts';
import type { StreamKey } from './ledger.ts';

export interface OrderAmounts extends Pick<ReportEntry, 'occurredAt' | 'status' | 'currency'> {
  amount: string;
  refundedAmount: string | null;
}

export interface ReportedRecord {
  id: string;
  timestamps: Pick<RecordTimestamps, 'createdAt' | 'updatedAt'>;
  orderAmounts?: OrderAmounts;
}

interface ReportWindow {
  /** A record created before this time gets no new entry, because its day would be incomplete. */
  since: Date;
  /** The time on Shopify's clock at or after which the records were read. */
  now: Date;
}

function getOrderStatus(order: OrderData): OrderAmounts['status'] {
  if (order.test) return 'test';
  return countsAsRevenue(order, { includeTestOrders: false }) ? 'counted' : 'reversed';
}

/** Returns undefined unless `data` is an order. */
export const getOrderAmounts = (data: RecordData): OrderAmounts | undefined =>
  'financialStatus' in data
    ? {
        occurredAt: new Date(getOrderTime(data)),
        status: getOrderStatus(data),
        currency: data.currency,
        amount: getCurrentTotal(data),
        refundedAmount: data.totalRefunded,
      }
    : undefined;

function getVersion({ timestamps, orderAmounts }: ReportedRecord, now: Date): Date {
  // A customer's entry is immutable.
  if (!orderAmounts) return timestamps.createdAt;
  // An order read in the second of its update can change again with the same `updatedAt`, so it stays outdated.
  return timestamps.updatedAt >= now ? addMilliseconds(timestamps.updatedAt, -1) : timestamps.updatedAt;
}

const getOccurredAt = ({ timestamps, orderAmounts }: ReportedRecord): Date =>
  orderAmounts?.occurredAt ?? timestamps.createdAt;

/** Inserts or updates the entries of `records`. Checkouts have none, because `abandonments` stores their amounts. */
export async function writeReportEntries(
  tx: SqlTransaction,
  { shopId, resource }: StreamKey,
  records: ReportedRecord[],
  { since, now }: ReportWindow,
): Promise<void> {
  if (resource === 'checkouts' || records.length === 0) return;
  const latestById = new Map<string, ReportedRecord>();
  for (const record of records) {
    const other = latestById.get(record.id);
    if (!other || record.timestamps.updatedAt >= other.timestamps.updatedAt)
      latestById.set(record.id, record);
  }
  const rows = [...latestById.values()];
  await tx.$executeRaw`
    INSERT INTO report_entries AS stored
      (shop_id, resource, record_id, version, occurred_at, status, currency, amount, refunded_amount)
    SELECT ${shopId}, ${resource}::resource, id, to_timestamp(version), to_timestamp(occurred_at), status, currency, amount, refunded_amount
    FROM (
      SELECT unnest(${toSqlArray(rows.map(({ id }) => id))}::text[]) AS id,
        unnest(${toSqlArray(rows.map((row) => toEpochSeconds(getVersion(row, now))))}::float8[]) AS version,
        unnest(${toSqlArray(rows.map((row) => toEpochSeconds(getOccurredAt(row))))}::float8[]) AS occurred_at,
        unnest(${toSqlArray(rows.map(({ timestamps }) => timestamps.createdAt >= since))}::boolean[]) AS may_insert,
        unnest(${toSqlArray(rows.map(({ orderAmounts }) => orderAmounts?.status ?? 'counted'))}::report_status[]) AS status,
        unnest(${toSqlArray(rows.map(({ orderAmounts }) => orderAmounts?.currency))}::text[]) AS currency,
        unnest(${toSqlArray(rows.map(({ orderAmounts }) => orderAmounts?.amount))}::numeric[]) AS amount,
        unnest(${toSqlArray(rows.map(({ orderAmounts }) => orderAmounts?.refundedAmount))}::numeric[]) AS refunded_amount
    ) AS input
    WHERE may_insert OR (
      SELECT true FROM report_entries WHERE shop_id = ${shopId} AND resource = ${resource}::resource AND record_id = id)
    ON CONFLICT (shop_id, resource, record_id) DO UPDATE
    SET version = excluded.version, occurred_at = excluded.occurred_at, status = excluded.status,
      currency = excluded.currency, amount = excluded.amount, refunded_amount = excluded.refunded_amount
    WHERE (excluded.version > stored.version OR (excluded.version = stored.version AND stored.status <> 'deleted'))
      AND excluded IS DISTINCT FROM stored`;
}

/** Excludes deleted orders from the totals. Their rows stay, so that a stale copy cannot restore them. */
export async function markOrdersDeleted(
  tx: SqlTransaction,
  shopId: number,
  deletions: { id: string; to: Date }[],
): Promise<void> {
  await tx.$executeRaw`
    UPDATE report_entries SET status = 'deleted', version = greatest(version, deletion."to")
    FROM json_to_recordset(${JSON.stringify(deletions)}::json) AS deletion (id text, "to" timestamptz)
    WHERE shop_id = ${shopId} AND resource = 'orders' AND record_id = deletion.id AND status <> 'deleted'`;
}

/** Returns the ids of the `listed` records that the totals need in full, whether or not they produce an event. */
export async function findOutdatedIds(
  db: SqlTransaction,
  { shopId, resource }: StreamKey,
  listed: ListedRecord[],
  since: Date,
): Promise<Set<string>> {
  const records = listed.flatMap(({ id, timestamps }) =>
    timestamps && (resource === 'orders' || timestamps.completedAt) ? { id, ...timestamps } : [],
  );
  if (records.length === 0) return new Set();
  const rows: { id: string }[] =
    resource === 'orders'
      ? await db.$queryRaw`
          SELECT id FROM json_to_recordset(${JSON.stringify(records)}::json)
            AS listed (id text, "createdAt" timestamptz, "updatedAt" timestamptz)
          WHERE coalesce((
            SELECT version < "updatedAt" FROM report_entries
            WHERE shop_id = ${shopId} AND resource = 'orders' AND record_id = id), "createdAt" >= ${since})`
      : await db.$queryRaw`
          SELECT id FROM unnest(${toSqlArray(records.map(({ id }) => id))}::text[]) AS id
          WHERE (SELECT recovered_at IS NULL FROM abandonments WHERE shop_id = ${shopId} AND checkout_id = id)`;
  return new Set(rows.map(({ id }) => id));
}
