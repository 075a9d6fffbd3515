import { z } from 'zod';
import type { IdFilter } from '../platform/database/id-filter.ts';
import { Prisma } from '../platform/database/prisma.ts';
import { NotFoundError } from '../platform/errors.ts';
import { encodeCursor, type Page, createPageQueryShape, serialKey, toPage } from '../platform/paging.ts';
import type { Platform } from '../platform/platform.ts';
import { timeInput } from '../platform/time.ts';
import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import { RESOURCES } from '../shopify/records.ts';
import { joinConditions, buildEventConditions } from './candidates.ts';
import { EVENT_TYPES, getEventTypes, eventView, type StoredEvent, toEventView } from './event.ts';
import { findNewestRows, PARTIAL_PAGE_DESCRIPTION } from './find-newest.ts';
import {
  type Outcome,
  buildOutcomeNameSql,
  buildOutcomeIndexSql,
  EVENT_OUTCOME_INDEX,
  OUTCOMES,
} from './outcome.ts';

const { sql } = Prisma;

const outcome = z.enum(OUTCOMES);

export const eventWithDelivery = eventView
  .extend({
    crmOnly: z
      .literal(true)
      .optional()
      .describe('Set if it was made for CRMs alone, so that no webhook gets it'),
    delivery: outcome.describe(
      'The most severe delivery status. `filtered` if no destination matched or all deliveries were skipped',
    ),
  })
  .meta({ id: 'EventWithDelivery' });

export const merchantEvent = eventWithDelivery
  .extend({
    operatorDelivery: outcome
      .nullable()
      .describe("As `delivery`, for the operator's destinations only. Null if none matched"),
  })
  .meta({ id: 'MerchantEvent' });

export type EventWithDelivery = z.infer<typeof eventWithDelivery>;
export type MerchantEvent = z.infer<typeof merchantEvent>;

export const eventFilter = z.strictObject({
  ...createPageQueryShape(serialKey),
  type: z.enum(EVENT_TYPES).optional(),
  resource: z.enum(RESOURCES).optional(),
  delivery: outcome.optional().describe(PARTIAL_PAGE_DESCRIPTION),
  from: timeInput.optional().describe('Inclusive lower bound on the storage time of the event'),
  to: timeInput.optional().describe('Exclusive upper bound on the storage time of the event'),
  createdFrom: timeInput
    .optional()
    .describe('Inclusive lower bound on the creation time of the record in Shopify'),
  createdTo: timeInput
    .optional()
    .describe('Exclusive upper bound on the creation time of the record in Shopify'),
  search: z
    .string()
    .trim()
    .min(1)
    .max(320)
    .optional()
    .describe("An order's name, a record's id, or a buyer's email or phone"),
});

type Filter = z.output<typeof eventFilter> & { shopId?: IdFilter };

type Services = Pick<Platform, 'db' | 'encryption'>;
type Row = StoredEvent & { seq: bigint; isCrmOnly: boolean; delivery: Outcome };

const OUTCOME = buildOutcomeNameSql(EVENT_OUTCOME_INDEX);
/** An event that exists only for CRMs is not listed if none of them needed it. */
const IS_LISTED = sql`(e.audience IS NULL OR ${OUTCOME} <> 'filtered')`;
const COLUMNS = sql`e.seq, e.id, e.type, e.backfill, e.created_at AS "createdAt", e.sealed_data AS "encryptedData",
  e.audience IS NOT NULL AND coalesce((SELECT is_crm FROM destinations WHERE id = e.audience), true) AS "isCrmOnly",
  (SELECT domain FROM shops WHERE id = e.shop_id) AS domain, ${OUTCOME} AS delivery`;

const toEventWithDelivery = (encryption: EncryptionService, row: Row): EventWithDelivery => ({
  ...toEventView(encryption, row),
  ...(row.isCrmOnly && { crmOnly: true }),
  delivery: row.delivery,
});

/** Returns a page of the events that match `filter`, newest first. */
export async function listEvents(services: Services, filter: Filter): Promise<Page<EventWithDelivery>> {
  const { limit, cursor, type, resource, delivery, ...rest } = filter;
  const resourceTypes = resource && getEventTypes(resource);
  const criteria = {
    ...rest,
    shopEventsOnly: true,
    includesArchived: true,
    types: resourceTypes?.filter((eventType) => eventType === (type ?? eventType)) ?? (type && [type]),
    status: delivery === 'filtered' ? undefined : delivery,
  };
  // Filter by outcome first, because that avoids reading the large rows of `events`.
  const filterByOutcome = (candidates: Prisma.Sql): Prisma.Sql => sql`(
    SELECT * FROM (SELECT * FROM ${candidates}) e WHERE ${joinConditions(delivery && sql`${OUTCOME} = ${delivery}`)} OFFSET 0) candidate`;
  const { rows, stoppedAt } = await findNewestRows(services, {
    criteria,
    rowLimit: limit + 1,
    after: cursor === undefined ? undefined : { seq: cursor },
    queryRows: (tx, candidates, maxRows) => tx.$queryRaw<Row[]>`
      SELECT ${COLUMNS} FROM ${filterByOutcome(candidates)}, LATERAL (SELECT * FROM events WHERE seq = candidate.seq LIMIT 1) e
      WHERE ${buildEventConditions(criteria)} AND ${IS_LISTED} ORDER BY ordinal LIMIT ${maxRows}`,
  });
  const page = toPage(
    rows,
    limit,
    (row) => row.seq,
    (row) => toEventWithDelivery(services.encryption, row),
  );
  return stoppedAt ? { ...page, nextCursor: encodeCursor(stoppedAt) } : page;
}

async function requireEvent<Result>(
  db: Services['db'],
  id: string,
  columns: Prisma.Sql,
  where: Prisma.Sql = sql`true`,
): Promise<Result> {
  const [row] = await db.$queryRaw<Result[]>`SELECT ${columns} FROM events e WHERE id = ${id} AND ${where}`;
  if (!row) throw new NotFoundError(`Event ${id} not found. It may have been purged.`);
  return row;
}

export const getEvent = async ({ db, encryption }: Services, id: string): Promise<EventWithDelivery> =>
  toEventWithDelivery(encryption, await requireEvent<Row>(db, id, COLUMNS));

/** Returns event `id`, or throws NotFoundError if it does not belong to `shopId`. */
export async function getMerchantEvent(
  { db, encryption }: Services,
  id: string,
  shopId: number,
): Promise<MerchantEvent> {
  const operatorOutcomeIndex = buildOutcomeIndexSql(
    sql`(SELECT owner_shop_id FROM destinations WHERE id = destination_id) IS NULL`,
  );
  const row = await requireEvent<Row & { outcomeIndex: number | null }>(
    db,
    id,
    sql`${COLUMNS}, ${operatorOutcomeIndex} AS "outcomeIndex"`,
    sql`shop_id = ${shopId}`,
  );
  return {
    ...toEventWithDelivery(encryption, row),
    operatorDelivery: OUTCOMES[(row.outcomeIndex ?? 0) - 1] ?? null,
  };
}
