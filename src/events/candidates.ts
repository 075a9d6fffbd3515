// Selects the candidate events for a list. Table statistics are often stale, so the planner may choose a full scan.
// Each query therefore requests an order that only one index provides, and runs with sorting disabled.
import type { IdFilter } from '../platform/database/id-filter.ts';
import { type Database, type DeliveryStatus, Prisma, type Transaction } from '../platform/database/prisma.ts';
import { toSqlArray } from '../platform/database/sql.ts';
import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import { RESOURCES } from '../shopify/records.ts';
import { type LookupKind, computeLookupKeys } from './lookup-keys.ts';

const { sql } = Prisma;

const MAX_SEQ = 2n ** 63n - 1n;

/** Runs `read` in a transaction with sorts and sequential scans disabled, so that each ORDER BY uses an index. */
export const withIndexScans = <Result>(
  db: Database,
  read: (tx: Transaction) => Promise<Result>,
): Promise<Result> =>
  db.$transaction(async (tx) => {
    await tx.$executeRaw`
      SELECT set_config('enable_sort', 'off', true), set_config('enable_incremental_sort', 'off', true),
        set_config('enable_seqscan', 'off', true)`;
    return read(tx);
  });

/** The criteria that events must match. */
export interface EventCriteria {
  id?: string;
  search?: string;
  shopId?: IdFilter;
  /** Excludes the runs of scheduled calls, whose `shop_id` is null. */
  shopEventsOnly?: boolean;
  types?: string[];
  from?: Date;
  to?: Date;
  createdFrom?: Date;
  createdTo?: Date;
  /** One delivery of the event must match all of `status`, `destinationId` and `skipped`. */
  status?: DeliveryStatus;
  destinationId?: string;
  skipped?: boolean;
  /** If true, `status` `dead` also matches an undelivered event whose destination was deleted. */
  includesArchived?: boolean;
}

function computeSearchKeys(encryption: EncryptionService, search: string): bigint[] {
  const text = search.replace(/^gid:\/\/shopify\/\w+\//, '');
  const kinds: LookupKind[] = ['name', 'email', ...RESOURCES];
  // A digits-only string is more likely a record id, whose last digits could match a phone number.
  if (/^[+(0][\d ().-]{6,}$|^\d+[ .-][\d .-]{5,}$/.test(text)) kinds.push('phone');
  // The dashboard titles a record with its resource, as in "Order #1023".
  const texts = [text, text.replace(/^(order|checkout|customer)(\s+|(?=#))/i, '')];
  return computeLookupKeys(
    encryption,
    kinds.flatMap((kind) => texts.map((term): [LookupKind, string] => [kind, term])),
  );
}

export const joinConditions = (...conditions: (Prisma.Sql | false | '' | undefined)[]): Prisma.Sql =>
  Prisma.join([sql`true`, ...conditions.filter((condition) => condition instanceof Prisma.Sql)], ' AND ');

const buildShopIdCondition = (shopId: IdFilter): Prisma.Sql =>
  typeof shopId === 'number' ? sql`shop_id = ${shopId}` : sql`shop_id = ANY(${shopId.in}::int[])`;

/** Builds the SQL conditions on the columns of `events`. */
export function buildEventConditions(criteria: EventCriteria): Prisma.Sql {
  const { shopId, shopEventsOnly, types, from, to, createdFrom, createdTo } = criteria;
  return joinConditions(
    shopId === undefined ? shopEventsOnly && sql`shop_id IS NOT NULL` : buildShopIdCondition(shopId),
    types && (types.length === 1 ? sql`type = ${types[0]}` : sql`type = ANY(${types})`),
    from && sql`created_at >= ${from}`,
    to && sql`created_at < ${to}`,
    createdFrom && sql`record_created_at >= ${createdFrom}`,
    createdTo && sql`record_created_at < ${createdTo}`,
  );
}

/** Selects the newest `limit` events whose `seq` is less than `before`. */
interface PageBounds {
  before: bigint;
  limit: number;
}

const buildSortedPageQuery = (query: Prisma.Sql, { before, limit }: PageBounds): Prisma.Sql =>
  sql`SELECT seq FROM (${query} OFFSET 0) found WHERE seq < ${before} ORDER BY seq DESC LIMIT ${limit}`;

/**
 * Builds a scan of an index whose first column is `column`. It uses a range, because an equality would let the
 * planner drop that column from the ORDER BY.
 */
function buildIndexScanQuery(
  table: 'events' | 'deliveries',
  [column, value]: [string, Prisma.Sql | number],
  conditions: Prisma.Sql,
  { before, limit }: PageBounds,
): Prisma.Sql {
  const [key, seq] = [Prisma.raw(column), Prisma.raw(table === 'events' ? 'seq' : 'event_seq')];
  return sql`
    SELECT ${seq} AS seq FROM ${Prisma.raw(table)}
    WHERE ${key} >= ${value} AND (${key}, ${seq}) < (${value}, ${before}) AND ${conditions}
    ORDER BY ${key} DESC, ${seq} DESC LIMIT ${limit}`;
}

/**
 * Builds a query for each `destination` that has a delivery with `status`. A loose index scan avoids reading entire
 * backlogs.
 */
function selectDestinationsWithStatus(status: DeliveryStatus): Prisma.Sql {
  const selectNextDestinationId = (id: Prisma.Sql): Prisma.Sql => sql`(
    SELECT destination_id FROM deliveries WHERE status = ${status}::delivery_status AND destination_id > ${id}
    ORDER BY destination_id LIMIT 1)`;
  return sql`
    WITH RECURSIVE step (destination) AS (
      SELECT ${selectNextDestinationId(sql`''`)} UNION ALL
      SELECT ${selectNextDestinationId(sql`step.destination`)} FROM step WHERE destination IS NOT NULL
    ) SELECT destination FROM step WHERE destination IS NOT NULL`;
}

function selectByShop(
  table: 'events' | 'deliveries',
  shopId: IdFilter,
  conditions: Prisma.Sql,
  bounds: PageBounds,
): Prisma.Sql {
  if (typeof shopId === 'number') return buildIndexScanQuery(table, ['shop_id', shopId], conditions, bounds);
  const indexScan = buildIndexScanQuery(table, ['shop_id', sql`target_shop`], conditions, bounds);
  return buildSortedPageQuery(
    sql`SELECT seq FROM unnest(${shopId.in}::int[]) target_shop, LATERAL (${indexScan}) newest`,
    bounds,
  );
}

function selectByDestination(
  destinations: Prisma.Sql,
  status: DeliveryStatus | undefined,
  bounds: PageBounds,
): Prisma.Sql {
  const statuses = status ? [status] : ['pending', 'delivered', 'skipped', 'dead'];
  const indexScan = buildIndexScanQuery(
    'deliveries',
    ['destination_id', sql`destination`],
    sql`status = target_status`,
    bounds,
  );
  return buildSortedPageQuery(
    sql`SELECT seq FROM (${destinations}) d, unnest(${statuses}::delivery_status[]) target_status, LATERAL (${indexScan}) newest`,
    bounds,
  );
}

/** Builds a query ordered by `created_at`, which may differ slightly from `seq` order. */
function selectByTime(conditions: Prisma.Sql, { before, limit }: PageBounds): Prisma.Sql {
  const lastTime = sql`(SELECT created_at FROM events WHERE seq = ${before})`;
  const isEarlier =
    before !== MAX_SEQ && sql`created_at <= ${lastTime} AND (created_at < ${lastTime} OR seq < ${before})`;
  return sql`
    SELECT seq FROM (
      SELECT seq, created_at FROM events WHERE ${joinConditions(conditions, isEarlier)}
      ORDER BY created_at DESC FETCH FIRST (${limit}::int) ROWS WITH TIES) found
    ORDER BY created_at DESC, seq DESC LIMIT ${limit}`;
}

/**
 * Builds a query for the `seq` of events that may match `criteria`, newest first, using the index that is likely
 * most selective.
 */
export function buildCandidatesQuery(
  encryption: EncryptionService,
  criteria: EventCriteria,
  limit: number,
  before = MAX_SEQ,
): Prisma.Sql {
  const { id, search, shopId, types, from, to, createdFrom, createdTo, status, destinationId } = criteria;
  const bounds = { before, limit };
  const times = buildEventConditions({ from, to });
  const isUnfinished = status === 'pending' || status === 'dead';
  const destinationQuery = destinationId !== undefined && sql`SELECT ${destinationId}::text AS destination`;

  if (search) {
    const keyed = sql`SELECT * FROM events WHERE lookup_keys && ${toSqlArray(computeSearchKeys(encryption, search))}::bigint[] OFFSET 0`;
    return buildSortedPageQuery(
      sql`SELECT seq FROM (${keyed}) keyed WHERE ${joinConditions(buildEventConditions(criteria), id !== undefined && sql`id = ${id}`)}`,
      bounds,
    );
  }
  if (id !== undefined) return buildSortedPageQuery(sql`SELECT seq FROM events WHERE id = ${id}`, bounds);
  if (status === 'dead' && criteria.includesArchived) {
    const stored = buildCandidatesQuery(encryption, { ...criteria, includesArchived: false }, limit, before);
    const archived = sql`
      SELECT event_seq FROM archived_outcomes WHERE NOT is_delivered AND event_seq < ${before}
      ORDER BY event_seq DESC LIMIT ${limit}`;
    return buildSortedPageQuery(sql`(${stored}) UNION (${archived})`, bounds);
  }
  if (isUnfinished && shopId !== undefined) {
    const hasStatus = status === 'dead' ? sql`status = 'dead'` : sql`due_at IS NOT NULL`;
    return selectByShop('deliveries', shopId, hasStatus, bounds);
  }
  if (isUnfinished)
    return selectByDestination(destinationQuery || selectDestinationsWithStatus(status), status, bounds);
  if (criteria.skipped || status === 'skipped') {
    if (destinationQuery) return selectByDestination(destinationQuery, 'skipped', bounds);
    return sql`
      SELECT event_seq FROM deliveries WHERE skip_reason IS NOT NULL AND event_seq < ${before}
      ORDER BY event_seq DESC LIMIT ${limit}`;
  }
  if (shopId !== undefined && (createdFrom ?? createdTo)) {
    const created = buildEventConditions({ shopId, createdFrom, createdTo });
    return buildSortedPageQuery(
      sql`SELECT seq FROM events WHERE ${created} ORDER BY record_created_at`,
      bounds,
    );
  }
  if (shopId !== undefined)
    return selectByShop('events', shopId, buildEventConditions({ types, from, to }), bounds);
  if (types) {
    const indexScan = buildIndexScanQuery('events', ['type', sql`target_type`], times, bounds);
    return buildSortedPageQuery(
      sql`SELECT seq FROM unnest(${types}::text[]) target_type, LATERAL (${indexScan}) newest`,
      bounds,
    );
  }
  const shopCondition = buildEventConditions({ shopEventsOnly: criteria.shopEventsOnly });
  if (from ?? to) return selectByTime(joinConditions(times, shopCondition), bounds);
  if (destinationQuery) return selectByDestination(destinationQuery, status, bounds);
  return sql`SELECT seq FROM events WHERE seq < ${before} AND ${shopCondition} ORDER BY seq DESC LIMIT ${limit}`;
}
