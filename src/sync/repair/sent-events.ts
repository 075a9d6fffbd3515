import { z } from 'zod';
import { CRM_AUDIENCE, MILESTONE_TYPES } from '../../events/event.ts';
import { computeLookupKeys } from '../../events/lookup-keys.ts';
import { Prisma, type Resource } from '../../platform/database/prisma.ts';
import { toSqlArray } from '../../platform/database/sql.ts';
import type { Platform } from '../../platform/platform.ts';
import { mayBeWithheld, personalValues } from '../../shopify/rest/withheld-values.ts';
import type { StreamKey } from '../ingest/ledger.ts';

type Services = Pick<Platform, 'db' | 'encryption'>;

const EVENT_BATCH_SIZE = 500;

const anyData = z.looseObject({});

/**
 * Builds the SQL condition for events of `resource` that have data. Excludes milestones, because a destination may
 * not subscribe to them.
 */
const buildResourceCondition = (resource: Resource): Prisma.Sql =>
  Prisma.sql`split_part(type, '.', 1) || 's' = ${resource} AND type <> ALL(${toSqlArray(MILESTONE_TYPES)}::text[])
    AND sealed_data IS NOT NULL`;

/** Returns the data of the latest event for each of `ids`. Omits records whose events were purged or erased. */
export async function getLastSentData(
  { db, encryption }: Services,
  { shopId, resource }: StreamKey,
  ids: string[],
  { includeCrmEvents }: { includeCrmEvents: boolean },
): Promise<Map<string, Record<string, unknown>>> {
  const keys = computeLookupKeys(
    encryption,
    ids.map((id) => [resource, id]),
  );
  const rows = await db.$queryRaw<{ id: string; ciphertext: Uint8Array }[]>`
    SELECT DISTINCT ON (record_id) record_id AS id, sealed_data AS ciphertext FROM events
    WHERE shop_id = ${shopId} AND lookup_keys && ${toSqlArray(keys)}::bigint[]
      AND record_id = ANY(${toSqlArray(ids)}::text[]) AND ${buildResourceCondition(resource)}
      AND (audience IS NULL OR ${includeCrmEvents} AND audience = ${CRM_AUDIENCE})
    ORDER BY record_id, seq DESC`;
  return new Map(rows.map(({ id, ciphertext }) => [id, encryption.decryptJson(anyData, ciphertext)]));
}

/** Yields the ids of records that were sent with nulls that may be values which REST withheld without an error. */
export async function* listIdsWithSuspectNulls(
  { db, encryption }: Services,
  { shopId, resource }: StreamKey,
): AsyncGenerator<string[]> {
  for (let after = 0n; ;) {
    const rows = await db.$queryRaw<{ seq: bigint; id: string; ciphertext: Uint8Array }[]>`
      SELECT seq, record_id AS id, sealed_data AS ciphertext FROM events
      WHERE shop_id = ${shopId} AND seq > ${after} AND ${buildResourceCondition(resource)}
      ORDER BY seq LIMIT ${EVENT_BATCH_SIZE}`;
    const lastRow = rows.at(-1);
    if (!lastRow) return;
    after = lastRow.seq;
    const suspectRows = rows.filter(({ ciphertext }) =>
      mayBeWithheld(encryption.decryptJson(personalValues, ciphertext)),
    );
    yield [...new Set(suspectRows.map(({ id }) => id))];
  }
}
