import { z } from 'zod';
import { joinConditions, buildEventConditions } from '../events/candidates.ts';
import { eventFilter } from '../events/find-events.ts';
import { findNewestRows, PARTIAL_PAGE_DESCRIPTION } from '../events/find-newest.ts';
import type { IdFilter } from '../platform/database/id-filter.ts';
import { type Delivery, type DeliveryAttempt, Prisma } from '../platform/database/prisma.ts';
import { NotFoundError } from '../platform/errors.ts';
import { encodeCursor, type Page, createPageQueryShape, toPage } from '../platform/paging.ts';
import type { Platform } from '../platform/platform.ts';
import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import { toIsoOrNull, timeOutput } from '../platform/time.ts';
import { getDestinationName } from './destination-name.ts';

const { sql } = Prisma;

const status = z.enum(['pending', 'delivered', 'skipped', 'dead']);
const MAX_LOGGED_ATTEMPTS = 100;

export interface Ownership {
  /** If set, restricts the caller to the destinations that this shop's merchant owns. */
  ownerShopId?: number;
}

const eventAndDestination = z
  .string()
  .regex(/^\d{1,18} \w+$/)
  .transform((key) => {
    const [seq = '', destinationId = ''] = key.split(' ');
    return { seq: BigInt(seq), destinationId };
  });

export const deliveryFilter = z.strictObject({
  ...createPageQueryShape(eventAndDestination),
  ...eventFilter.pick({ search: true, type: true, from: true, to: true }).shape,
  status: status.optional().describe(PARTIAL_PAGE_DESCRIPTION),
  skipped: z.stringbool().optional().describe('Only those that were skipped, or only the others'),
  destination: z.string().max(100).optional().describe('Filters by destination id'),
  event: z.string().max(100).optional().describe('Filters by event id'),
});

export const deliveryView = z
  .object({
    id: z.string(),
    destinationId: z.string(),
    destinationName: z.string().describe("The destination's name, or by default its CRM's name or its host"),
    isShared: z
      .literal(true)
      .optional()
      .describe('Set if the API key cannot access the destination, whose details are then redacted'),
    eventId: z.string(),
    eventType: z.string(),
    shop: z.string().nullable(),
    recordId: z.string().nullable(),
    recordName: z
      .string()
      .nullable()
      .describe("The record's label, such as #1023 or a customer's name. Null after buyer erasure"),
    batchId: z.string().nullable(),
    status,
    skipReason: z.string().nullable().describe('Why nothing was written. Null unless `status` is `skipped`'),
    attempts: z
      .int()
      .describe(
        'The number of attempts since the delivery was queued or replayed, excluding HTTP 429 responses',
      ),
    lastStatus: z.int().nullable(),
    lastError: z.string().nullable(),
    createdAt: timeOutput.describe('The creation time of the event'),
    nextAttemptAt: timeOutput
      .nullable()
      .describe('The earliest time of the next attempt. Null unless the delivery is pending'),
    finishedAt: timeOutput.nullable(),
  })
  .meta({ id: 'Delivery' });

const attemptView = z
  .object({
    at: timeOutput,
    status: z.int().nullable(),
    error: z.string().nullable(),
    note: z.string().nullable().describe('A summary of the write, or the skip reason'),
    link: z.string().nullable().describe('The URL of the record in the CRM'),
    durationMs: z.int(),
    reply: z.string().nullable().describe('The truncated response body'),
  })
  .meta({ id: 'DeliveryAttempt' });

export const deliveryWithLog = deliveryView
  .extend({ log: z.array(attemptView).describe(`The latest ${MAX_LOGGED_ATTEMPTS} attempts, oldest first`) })
  .meta({ id: 'DeliveryWithLog' });

export type DeliveryView = z.infer<typeof deliveryView>;
export type DeliveryWithLog = z.infer<typeof deliveryWithLog>;

const WITH_NAMES = {
  destination: { select: { name: true, defaultName: true, origin: true } },
  event: {
    select: {
      id: true,
      type: true,
      recordId: true,
      createdAt: true,
      encryptedData: true,
      shop: { select: { domain: true } },
    },
  },
} as const;

const text = z.string().nullish().catch(null);
const names = z.object({ name: text, firstName: text, lastName: text });

function getRecordName(encryption: EncryptionService, encryptedData: Uint8Array): string | null {
  try {
    const { name, firstName, lastName } = encryption.decryptJson(names, encryptedData);
    return name ?? ([firstName, lastName].filter(Boolean).join(' ') || null);
  } catch {
    // An event that cannot be decrypted must not fail the list, which is where its dead delivery is reported.
    return null;
  }
}

const toDeliveryView = (
  encryption: EncryptionService,
  row: Prisma.DeliveryGetPayload<{ include: typeof WITH_NAMES }>,
): DeliveryView => ({
  id: String(row.id),
  destinationId: row.destinationId,
  destinationName: getDestinationName(row.destination),
  eventId: row.event.id,
  eventType: row.event.type,
  shop: row.event.shop?.domain ?? null,
  recordId: row.event.recordId,
  recordName:
    row.event.recordId && row.event.encryptedData && getRecordName(encryption, row.event.encryptedData),
  batchId: row.batchId,
  status: row.status,
  skipReason: row.skipReason,
  attempts: row.attempts,
  lastStatus: row.lastStatus,
  lastError: row.lastError,
  createdAt: row.event.createdAt.toISOString(),
  nextAttemptAt: toIsoOrNull(row.dueAt),
  finishedAt: toIsoOrNull(row.finishedAt),
});

const buildOwnerFilter = ({ ownerShopId }: Ownership): { destination?: Ownership } =>
  ownerShopId === undefined ? {} : { destination: { ownerShopId } };

type Filter = z.output<typeof deliveryFilter> & { shopId?: IdFilter };

/** Builds the SQL conditions on a delivery `d`. */
const buildDeliveryConditions = (
  { status, skipped, destination, cursor }: Filter,
  { ownerShopId }: Ownership,
): Prisma.Sql =>
  joinConditions(
    status && sql`d.status = ${status}::delivery_status`,
    skipped !== undefined && sql`(d.status = 'skipped') = ${skipped}`,
    destination !== undefined && sql`d.destination_id = ${destination}`,
    cursor && sql`(d.event_seq <> ${cursor.seq} OR d.destination_id < ${cursor.destinationId})`,
    ownerShopId !== undefined &&
      sql`d.destination_id = ANY(ARRAY(SELECT id FROM destinations WHERE owner_shop_id = ${ownerShopId}))`,
  );

/** Returns a page of the deliveries that match `filter`, newest event first. */
export async function listDeliveries(
  services: Pick<Platform, 'db' | 'encryption'>,
  filter: Filter,
  scope: Ownership = {},
): Promise<Page<DeliveryView>> {
  const { limit, cursor, type, event, destination, ...rest } = filter;
  const criteria = { ...rest, id: event, types: type && [type], destinationId: destination };
  const { rows: matches, stoppedAt } = await findNewestRows(services, {
    criteria,
    rowLimit: limit + 1,
    after: cursor && { seq: cursor.seq, isUnfinished: true },
    queryRows: (tx, candidates, maxRows) => tx.$queryRaw<{ id: bigint }[]>`
      SELECT d.id FROM ${candidates}, LATERAL (
        SELECT * FROM deliveries WHERE event_seq = candidate.seq ORDER BY destination_id OFFSET 0) d
      WHERE ${buildDeliveryConditions(filter, scope)}
        AND (SELECT ${buildEventConditions(criteria)} FROM events WHERE seq = d.event_seq)
      ORDER BY ordinal, d.destination_id DESC LIMIT ${maxRows}`,
  });
  const loaded = await services.db.delivery.findMany({
    where: { id: { in: matches.map(({ id }) => id) } },
    include: WITH_NAMES,
  });
  const page = toPage(
    matches.flatMap(({ id }) => loaded.find((row) => row.id === id) ?? []),
    limit,
    (row) => `${row.eventSeq} ${row.destinationId}`,
    (row) => toDeliveryView(services.encryption, row),
  );
  // Every destination id sorts after '0', so the next page starts at the event before `stoppedAt`.
  return stoppedAt ? { ...page, nextCursor: encodeCursor(`${stoppedAt} 0`) } : page;
}

/** Returns the first attempt if it is stored in the delivery's own row. */
function listInlineAttempts(row: Delivery): Omit<DeliveryAttempt, 'id' | 'deliveryId'>[] {
  if (!row.firstAttemptAt) return [];
  return [
    {
      createdAt: row.firstAttemptAt,
      status: row.firstStatus,
      error: null,
      note: null,
      link: null,
      durationMs: row.firstDurationMs ?? 0,
      encryptedResponse: row.encryptedFirstResponse,
    },
  ];
}

export async function getDelivery(
  { db, encryption }: Pick<Platform, 'db' | 'encryption'>,
  id: string,
  scope: Ownership = {},
): Promise<DeliveryWithLog> {
  const row =
    /^\d{1,18}$/.test(id) &&
    (await db.delivery.findUnique({
      where: { id: BigInt(id), ...buildOwnerFilter(scope) },
      include: { ...WITH_NAMES, log: { orderBy: { id: 'desc' }, take: MAX_LOGGED_ATTEMPTS } },
    }));
  if (!row) throw new NotFoundError(`Delivery ${id} not found. It may have been purged.`);
  const log = [...listInlineAttempts(row), ...row.log.toReversed()]
    .slice(-MAX_LOGGED_ATTEMPTS)
    .map(({ createdAt, status, error, note, link, durationMs, encryptedResponse }) => ({
      at: createdAt.toISOString(),
      status,
      error,
      note,
      link,
      durationMs,
      reply: encryptedResponse && encryption.decrypt(encryptedResponse),
    }));
  return { ...toDeliveryView(encryption, row), log };
}
