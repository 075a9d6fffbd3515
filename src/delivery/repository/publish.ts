import type { NewEvent } from '../../events/event.ts';
import { Prisma } from '../../platform/database/prisma.ts';
import type { Platform } from '../../platform/platform.ts';
import { type SqlTransaction, toSqlArray } from '../../platform/database/sql.ts';
import { toEpochSeconds } from '../../platform/time.ts';
import { ORDERING_KEY, DRAIN, MATCHES_EVENT, buildShopMatchCondition } from '../routing.ts';

interface PublishOptions {
  bulk: boolean;
  backfill?: boolean;
  /** The columns of events that a run creates for one destination. */
  refill?: Pick<Prisma.EventCreateManyInput, 'runSeq' | 'isForced' | 'includeConsent' | 'isRepair'>;
}

/**
 * Stores `events` in order, each with a delivery to every matching destination, and returns the number of new
 * events. `bulk` deliveries (a backfill or a long catch-up) have lower priority than all others.
 */
export async function publishEvents(
  { queue, clock }: Pick<Platform, 'queue' | 'clock'>,
  tx: SqlTransaction,
  shop: { id: number; domain: string },
  events: NewEvent[],
  { bulk, backfill = false, refill = {} }: PublishOptions,
): Promise<number> {
  if (events.length === 0) return 0;
  const now = clock.now();
  const ciphertexts = events.map(({ payload }) => payload);
  // One binary parameter avoids hex-encoding and parsing each payload.
  const payloads = Buffer.concat(ciphertexts);
  let end = 0;
  const offsets = ciphertexts.map(({ length }) => (end += length) - length + 1);
  const createdAts = events.map(({ recordCreatedAt }) => recordCreatedAt && toEpochSeconds(recordCreatedAt));
  // FOR KEY SHARE skips a destination that is being deleted, which would violate the foreign key.
  const insert = Prisma.sql`
    WITH input AS (
      SELECT unnest(${toSqlArray(events.map(({ id }) => id))}::text[]) AS id,
        unnest(${toSqlArray(events.map(({ type }) => type))}::text[]) AS type,
        unnest(${toSqlArray(events.map(({ recordId }) => recordId))}::text[]) AS record_id,
        unnest(${toSqlArray(events.map(({ audience }) => audience))}::text[]) AS audience,
        unnest(${toSqlArray(createdAts)}::float8[]) AS record_created_at,
        unnest(${toSqlArray(events.map(({ lookupKeys }) => toSqlArray(lookupKeys)))}::text[]) AS keys,
        unnest(${toSqlArray(offsets)}::int[]) AS start,
        unnest(${toSqlArray(ciphertexts.map(({ length }) => length))}::int[]) AS length
    ), e AS (
      INSERT INTO events (id, shop_id, type, record_id, audience, record_created_at, sealed_data, lookup_keys, backfill, created_at,
        run_seq, is_forced, include_consent, is_repair)
      SELECT id, ${shop.id}, type, record_id, audience, to_timestamp(record_created_at),
        substr(${payloads}::bytea, start, length), keys::bigint[], ${backfill}, ${now},
        ${refill.runSeq?.toString() ?? null}::bigint, ${refill.isForced ?? false}, ${refill.includeConsent ?? false},
        ${refill.isRepair ?? false}
      FROM input
      ON CONFLICT (id) DO NOTHING
      RETURNING seq, shop_id, type, record_id, audience
    ), d AS (
      SELECT id, events, is_crm, disabled FROM destinations d WHERE ${buildShopMatchCondition(shop.id, shop.domain)} FOR KEY SHARE
    ), queued AS (
      INSERT INTO deliveries (destination_id, event_seq, shop_id, chain, bulk, due_at)
      SELECT d.id, e.seq, e.shop_id, ${ORDERING_KEY}, ${bulk}, ${now} FROM e JOIN d ON ${MATCHES_EVENT} ORDER BY e.seq
      RETURNING destination_id
    ), unsent AS (
      INSERT INTO unsent_shops (shop_id, since) SELECT ${shop.id}, ${now}
      WHERE EXISTS (SELECT FROM e WHERE record_id IS NOT NULL AND audience IS NULL)
        AND NOT EXISTS (SELECT FROM e JOIN d ON ${MATCHES_EVENT} WHERE NOT d.disabled)
      ON CONFLICT DO NOTHING
    )
    SELECT (SELECT count(*)::int FROM e) AS stored,
      ARRAY(SELECT DISTINCT destination_id FROM queued) AS destinations`;
  const [{ stored, destinations }] = await tx.$queryRaw<[{ stored: number; destinations: string[] }]>(insert);
  // Includes disabled destinations: one may be enabled and find an empty outbox before this transaction commits.
  await queue.enqueue(DRAIN, destinations, tx);
  return stored;
}
