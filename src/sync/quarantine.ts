import { z } from 'zod';
import type { IdFilter } from '../platform/database/id-filter.ts';
import type { Database } from '../platform/database/prisma.ts';
import { NotFoundError } from '../platform/errors.ts';
import { type Page, createPageQueryShape, serialKey, toPage } from '../platform/paging.ts';
import { type SqlTransaction, toSqlArray } from '../platform/database/sql.ts';
import { timeOutput } from '../platform/time.ts';
import type { InvalidRecord } from '../shopify/reader.ts';
import { RESOURCES } from '../shopify/records.ts';
import type { StreamKey } from './ingest/ledger.ts';

export const quarantinedRecordView = z
  .object({
    id: z.string(),
    shop: z.string(),
    resource: z.enum(RESOURCES),
    recordId: z.string(),
    reason: z.string(),
    createdAt: timeOutput,
  })
  .meta({ id: 'SetAsideRecord' });

export type QuarantinedRecordView = z.infer<typeof quarantinedRecordView>;

export const quarantineFilter = z.strictObject(createPageQueryShape(serialKey));

export async function quarantineRecords(
  tx: SqlTransaction,
  { shopId, resource }: StreamKey,
  records: InvalidRecord[],
  { since, now }: { since: Date; now: Date },
): Promise<void> {
  if (records.length === 0) return;
  const reasons = new Map(records.map(({ id, fault }) => [id, fault]));
  await tx.$executeRaw`
    INSERT INTO set_aside_records (shop_id, resource, record_id, reason, since, created_at)
    SELECT ${shopId}, ${resource}::resource, id, reason, ${since}, ${now}
    FROM unnest(${[...reasons.keys()]}::text[], ${[...reasons.values()]}::text[]) AS record (id, reason)
    ON CONFLICT (shop_id, resource, record_id) DO UPDATE
    SET reason = excluded.reason, since = least(set_aside_records.since, excluded.since)`;
}

/** Removes the records with these `ids` from quarantine. Ignores ids that are not quarantined. */
export async function releaseFromQuarantine(
  tx: SqlTransaction,
  { shopId, resource }: StreamKey,
  ids: string[],
): Promise<void> {
  await tx.$executeRaw`
    DELETE FROM set_aside_records WHERE shop_id = ${shopId} AND resource = ${resource}::resource AND record_id = ANY(${toSqlArray(ids)}::text[])`;
}

/** Returns a page of quarantined records, newest first. */
export async function listQuarantinedRecords(
  db: Database,
  { limit, cursor, shopId }: z.output<typeof quarantineFilter> & { shopId?: IdFilter },
): Promise<Page<QuarantinedRecordView>> {
  const rows = await db.quarantinedRecord.findMany({
    where: { shopId, id: { lt: cursor } },
    include: { shop: { select: { domain: true } } },
    orderBy: { id: 'desc' },
    take: limit + 1,
  });
  return toPage(
    rows,
    limit,
    ({ id }) => id,
    ({ id, shop, resource, recordId, reason, createdAt }) => ({
      id: String(id),
      shop: shop.domain,
      resource,
      recordId,
      reason,
      createdAt: createdAt.toISOString(),
    }),
  );
}

export async function dismissQuarantinedRecord(db: Database, id: bigint): Promise<void> {
  const { count } = await db.quarantinedRecord.deleteMany({ where: { id } });
  if (count === 0) throw new NotFoundError(`Quarantined record ${id} not found.`);
}
