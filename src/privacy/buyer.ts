import { z } from 'zod';
import { type EventView, toEventView } from '../events/event.ts';
import { computeLookupKeys } from '../events/lookup-keys.ts';
import { extractPersonalData, type ThirdPartyData } from '../events/personal-data.ts';
import { Prisma, type Resource, type Shop, type Transaction } from '../platform/database/prisma.ts';
import { toSqlArray } from '../platform/database/sql.ts';
import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import type { RecordData } from '../shopify/records.ts';

/** The buyer identifiers in a privacy request. Each may be null or empty. */
export const buyerSchema = z.object({
  customerId: z.string().nullable(),
  email: z.string().nullable(),
  phone: z.string().nullable(),
  orderIds: z.array(z.string()),
});

export type Buyer = z.infer<typeof buyerSchema>;

export const computeBuyerKeys = (
  encryption: EncryptionService,
  { customerId, email, phone, orderIds }: Buyer,
): bigint[] =>
  computeLookupKeys(encryption, [
    ['customers', customerId],
    ['email', email],
    ['phone', phone],
    ...orderIds.map((id): ['orders', string] => ['orders', id]),
  ]);

/** Binds `values` as a single array parameter, regardless of their count. */
export const toBigintArraySql = (values: bigint[]): Prisma.Sql => Prisma.sql`${toSqlArray(values)}::bigint[]`;

// Only record events have lookup keys, and the keys are erased together with `data`, so these casts are safe.
export const getEventResource = ({ type }: EventView): Resource => `${type.split('.')[0] ?? ''}s` as Resource;
const getRecordData = ({ data }: EventView): RecordData => data as RecordData;
const getRecordKey = (event: EventView): string => `${getEventResource(event)} ${getRecordData(event).id}`;

export interface BuyerEvents<Event> {
  /** All events of each record whose buyer or customer is the person in any version. */
  ownEvents: Event[];
  /** Other buyers' events that contain the person's data. `redactedData` is the event data without it. */
  thirdPartyEvents: ({ event: Event; redactedData: RecordData } & ThirdPartyData)[];
}

/** Returns those of `events` that concern the person identified by `keys`. */
export function selectBuyerEvents<Event extends EventView>(
  encryption: EncryptionService,
  keys: bigint[],
  events: Event[],
): BuyerEvents<Event> {
  const keySet = new Set(keys);
  const matches = events.map((event) => ({
    event,
    ...extractPersonalData(encryption, getEventResource(event), getRecordData(event), (key) =>
      keySet.has(key),
    ),
  }));
  const ownRecordKeys = new Set(
    matches.filter(({ isBuyer }) => isBuyer).map(({ event }) => getRecordKey(event)),
  );
  return {
    ownEvents: events.filter((event) => ownRecordKeys.has(getRecordKey(event))),
    thirdPartyEvents: matches.flatMap((match) =>
      match.isBuyer ||
      match.addresses.length + match.mentions.length === 0 ||
      ownRecordKeys.has(getRecordKey(match.event))
        ? []
        : match,
    ),
  };
}

export type BuyerEvent = EventView & { seq: bigint; lookupKeys: bigint[] };

/**
 * Returns the id of the record's customer if `keys` identify that customer, or the email address that they ordered
 * with. An order id or an address's phone number does not identify a customer.
 */
function findCustomerId(encryption: EncryptionService, keys: bigint[], data: RecordData): string | undefined {
  const customer = 'customer' in data ? data.customer : data;
  const customerKeys = computeLookupKeys(encryption, [
    ['email', data.email],
    ['email', customer?.email],
    ['phone', customer?.phone],
  ]);
  return customerKeys.some((key) => keys.includes(key)) ? customer?.id : undefined;
}

/**
 * Returns the person's events, oldest first, including all of each customer that `buyerKeys` identify. `keys` adds
 * the lookup keys of those customers and records. Records created after `createdBy` are excluded.
 */
export async function findBuyerEvents(
  encryption: EncryptionService,
  tx: Transaction,
  { id: shopId, domain }: Shop,
  buyerKeys: bigint[],
  createdBy?: Date,
): Promise<BuyerEvents<BuyerEvent> & { keys: bigint[]; customerIds: string[]; matched: boolean }> {
  // With this lock, an in-flight page either commits before the search, or waits and then sees the recorded erasure.
  await tx.$executeRaw`SELECT FROM streams WHERE shop_id = ${shopId} ORDER BY resource FOR NO KEY UPDATE`;

  async function findByKeys(keys: bigint[], personKeys = keys): Promise<BuyerEvents<BuyerEvent>> {
    const seqs = await tx.$queryRaw<{ seq: bigint }[]>`
      SELECT seq FROM events WHERE shop_id = ${shopId} AND lookup_keys && ${toBigintArraySql(keys)}`;
    const rows = await tx.event.findMany({ where: { seq: { in: seqs.map(({ seq }) => seq) } } });
    const events = rows
      .sort((a, b) => Number(a.seq - b.seq))
      .map((row) => ({
        ...toEventView(encryption, { ...row, domain }),
        seq: row.seq,
        lookupKeys: row.lookupKeys,
      }))
      .filter((event) => !(createdBy && new Date(getRecordData(event).createdAt) > createdBy));
    return selectBuyerEvents(encryption, personKeys, events);
  }

  const directMatches = (await findByKeys(buyerKeys)).ownEvents;
  const customerIds = [
    ...new Set(
      directMatches.flatMap((event) => findCustomerId(encryption, buyerKeys, getRecordData(event)) ?? []),
    ),
  ];
  // The customer id finds the records that have an earlier or a later email address.
  const personKeys = [
    ...buyerKeys,
    ...computeLookupKeys(
      encryption,
      customerIds.map((id) => ['customers', id]),
    ),
  ];
  const { ownEvents } = await findByKeys(personKeys);
  const recordKeys = computeLookupKeys(
    encryption,
    ownEvents.map((event) => [getEventResource(event), getRecordData(event).id]),
  );
  // The last search adds the record versions that do not contain `personKeys`.
  const keys = [...new Set([...personKeys, ...recordKeys])];
  const events = await findByKeys(keys, personKeys);
  return {
    ...events,
    keys,
    customerIds,
    matched: events.ownEvents.length + events.thirdPartyEvents.length > 0,
  };
}
