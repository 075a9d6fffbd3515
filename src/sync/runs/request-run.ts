import { z } from 'zod';
import type { Resource, Run, Shop, Transaction } from '../../platform/database/prisma.ts';
import { ConflictError, InputError, NotFoundError } from '../../platform/errors.ts';
import type { Platform } from '../../platform/platform.ts';
import { floorToSecond, SECOND, addMilliseconds, timeInput } from '../../platform/time.ts';
import { isActive } from '../../shops/activity.ts';
import { markWebhookReceived } from '../../shops/repository.ts';
import { lockShop } from '../../shops/find-shop.ts';
import {
  buildBackfillWarnings,
  buildInitialCheckpoints,
  listNoDestinationWarnings,
} from '../backfill-plan.ts';
import { addCrmDemand } from '../../delivery/crm-demand.ts';
import type { ShopWithDemand } from '../policies.ts';
import { planRefill } from '../refill/plan-refill.ts';
import { planVerification } from '../verify/plan-verification.ts';
import type { TimeRange } from '../../shopify/reader.ts';
import {
  appendNamedRecords,
  insertQueuedRun,
  mergeIntoQueuedRun,
  type NewRun,
  QUEUED_FILTER,
} from './repository/queued-runs.ts';

type Services = Pick<Platform, 'db' | 'queue' | 'clock'>;

/** Records beyond this limit are read by a poll instead. */
const MAX_RECORDS_PER_FETCH = 1000;

const wholeSecond = timeInput.transform(floorToSecond);

const backfillRequest = z
  .strictObject({
    kind: z.literal('backfill'),
    from: wholeSecond,
    to: wholeSecond,
    destination: z
      .string()
      .min(1)
      .optional()
      .describe('Sends the whole range to this destination alone, including records that were sent before'),
    includeConsent: z
      .boolean()
      .optional()
      .describe('With `destination`: a CRM also gets existing subscriptions, with their original times'),
  })
  .refine(({ destination, includeConsent }) => destination !== undefined || !includeConsent, {
    path: ['includeConsent'],
    error: 'requires destination',
  });

const verifyRequest = z.strictObject({
  kind: z.literal('verify'),
  destination: z.string().min(1).describe('The id of the CRM destination to read back'),
  from: wholeSecond,
  to: wholeSecond,
  repair: z.boolean().optional().describe('Sends the differing records again, as history'),
});

export const runRequest = z
  .discriminatedUnion(
    'kind',
    [z.strictObject({ kind: z.enum(['poll', 'sweep', 'retry', 'repair']) }), backfillRequest, verifyRequest],
    { error: 'expected "poll", "sweep", "backfill", "verify", "retry" or "repair"' },
  )
  .meta({ id: 'RunRequest' });

export async function createRun(
  { queue, clock }: Services,
  tx: Transaction,
  shop: Shop,
  data: NewRun,
): Promise<Run> {
  const run = await insertQueuedRun(tx, shop.id, data, clock.now());
  await queue.enqueue(run.kind, [String(shop.id)], tx);
  return run;
}

/** Reuses a matching queued run or creates one, so that repeated requests do not accumulate. */
async function reuseOrCreateRun(services: Services, tx: Transaction, shop: Shop, data: NewRun): Promise<Run> {
  return (await mergeIntoQueuedRun(tx, shop.id, data)) ?? createRun(services, tx, shop, data);
}

function assertValidRange(shop: Shop, { from, to }: TimeRange, now: Date): void {
  if (to <= from)
    throw new InputError(`to: must be after from (from is ${from.toISOString()}, to is ${to.toISOString()})`);
  if (from > addMilliseconds(now, shop.clockSkewSeconds * SECOND))
    throw new InputError(`from: must not be in the future (received ${from.toISOString()})`);
}

/** Queues a verification of `shop`, which the caller has locked, or reuses an identical queued one. */
export async function queueVerification(
  services: Services,
  tx: Transaction,
  shop: Shop,
  { destination, from, to, repair = false }: Omit<z.output<typeof verifyRequest>, 'kind'>,
  trigger: Run['trigger'],
): Promise<Run> {
  const plan = await planVerification(
    tx,
    await addCrmDemand(tx, shop),
    destination,
    { from, to },
    services.clock.now(),
  );
  const data = {
    kind: 'verify',
    trigger,
    destinationId: destination,
    windowFrom: from,
    windowTo: to,
    repair,
  } as const;
  const queuedRun = await tx.run.findFirst({
    where: { ...data, shopId: shop.id, ...QUEUED_FILTER },
  });
  return queuedRun ?? createRun(services, tx, shop, { ...data, ...plan });
}

async function buildBackfillRun(
  tx: Transaction,
  shop: ShopWithDemand,
  { from, to, destination, includeConsent }: z.output<typeof backfillRequest>,
  now: Date,
): Promise<NewRun> {
  assertValidRange(shop, { from, to }, now);
  const { reached, warnings } = destination
    ? await planRefill(tx, shop, destination, from)
    : { reached: buildInitialCheckpoints(shop, from), warnings: await listNoDestinationWarnings(tx, shop) };
  return {
    kind: 'backfill',
    trigger: 'request',
    windowFrom: from,
    windowTo: to,
    destinationId: destination,
    includeConsent,
    reached,
    warnings: [...warnings, ...buildBackfillWarnings(shop, { from, to }, now)],
  };
}

/** Queues the run in `request` for `shopId`, even if the shop is paused. */
export function requestRun(
  services: Services,
  shopId: number,
  request: z.output<typeof runRequest> | { kind: 'count'; from: Date; to: Date },
): Promise<Run> {
  return services.db.$transaction(async (tx) => {
    const shop = await lockShop(tx, shopId);
    if (!shop) throw new NotFoundError(`Shop ${shopId} not found. It has been removed.`);
    if (shop.uninstalledAt) throw new ConflictError(`The app is no longer installed on ${shop.domain}.`);
    if (request.kind === 'backfill')
      return createRun(
        services,
        tx,
        shop,
        await buildBackfillRun(tx, await addCrmDemand(tx, shop), request, services.clock.now()),
      );
    if (request.kind === 'verify') {
      assertValidRange(shop, request, services.clock.now());
      return queueVerification(services, tx, shop, request, 'request');
    }
    const range = request.kind === 'count' && { windowFrom: request.from, windowTo: request.to };
    return reuseOrCreateRun(services, tx, shop, { kind: request.kind, trigger: 'request', ...range });
  });
}

/**
 * Queues a poll that starts in one second, because a window ends on a whole second and would exclude the current
 * one.
 */
function queueWebhookPoll(services: Services, tx: Transaction, shop: Shop): Promise<Run> {
  const notBefore = addMilliseconds(services.clock.now(), SECOND);
  return reuseOrCreateRun(services, tx, shop, { kind: 'poll', trigger: 'webhook', notBefore });
}

/** Queues a poll for an active shop, after a webhook whose change can only be found by a search. */
export async function requestWebhookPoll(services: Services, shopId: number): Promise<void> {
  await services.db.$transaction(async (tx) => {
    const shop = await lockShop(tx, shopId);
    if (shop && isActive(shop, services.clock.now())) await queueWebhookPoll(services, tx, shop);
  });
}

/** A record that a webhook named. `isUpdate` is true if the topic does not imply that the record is new. */
export interface WebhookRecord {
  resource: Resource;
  id: string;
  isUpdate?: boolean;
}

const formatRecordName = ({ resource, id, isUpdate }: WebhookRecord): string =>
  `${resource}${isUpdate ? ':updated' : ''} ${id}`;

/** Returns the records of `resource` in `run.named`. A record that a creation webhook named is not an update. */
export function getWebhookRecords({ named }: Run, resource: Resource): WebhookRecord[] {
  const recordsById = new Map<string, WebhookRecord>();
  for (const isUpdate of [true, false]) {
    const prefix = formatRecordName({ resource, id: '', isUpdate });
    for (const name of named.filter((candidate) => candidate.startsWith(prefix))) {
      const id = name.slice(prefix.length);
      recordsById.set(id, { resource, id, isUpdate });
    }
  }
  return [...recordsById.values()];
}

/**
 * Adds `records` to the queued fetch run of the locked `shop`, or creates one. Queues a poll instead if that run would
 * exceed `MAX_RECORDS_PER_FETCH` records.
 */
async function addToFetchRun(
  services: Services,
  tx: Transaction,
  shop: Shop,
  records: WebhookRecord[],
): Promise<void> {
  const names = records.map(formatRecordName);
  const creationNames = records.map((record) => formatRecordName({ ...record, isUpdate: false }));
  const result = await appendNamedRecords(tx, shop.id, {
    names,
    creationNames,
    maxCount: MAX_RECORDS_PER_FETCH,
  });
  if (result === 'no_queued_run')
    await createRun(services, tx, shop, { kind: 'fetch', trigger: 'webhook', named: names });
  else if (result === 'full') await queueWebhookPoll(services, tx, shop);
}

/** Moves `records`, which a fetch run has not read, to the shop's next one. */
export async function deferRecordFetch(
  services: Services,
  shopId: number,
  records: WebhookRecord[],
): Promise<void> {
  await services.db.$transaction(async (tx) => {
    const shop = await lockShop(tx, shopId);
    if (shop && isActive(shop, services.clock.now())) await addToFetchRun(services, tx, shop, records);
  });
}

/** Queues an immediate fetch for a webhook's record. Falls back to a poll if `id` is null or the fetch run is full. */
export async function requestRecordFetch(
  services: Services,
  shopId: number,
  { resource, id, isUpdate }: Omit<WebhookRecord, 'id'> & { id: string | null },
): Promise<void> {
  await services.db.$transaction(async (tx) => {
    const now = services.clock.now();
    // The update also locks the shop, which serializes concurrent webhooks.
    const shop = await markWebhookReceived(tx, shopId, now);
    if (!shop || !isActive(shop, now) || !shop.resources.includes(resource)) return;
    if (id === null) await queueWebhookPoll(services, tx, shop);
    else await addToFetchRun(services, tx, shop, [{ resource, id, isUpdate }]);
  });
}
