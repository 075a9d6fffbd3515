import { z } from 'zod';
import { type destinationFilter, getDestination, listDestinations } from '../destinations/list.ts';
import { type DestinationView, commonDestinationView } from '../destinations/view.ts';
import { NotFoundError } from '../platform/errors.ts';
import type { Page } from '../platform/paging.ts';
import type { Platform } from '../platform/platform.ts';
import { toIsoOrNull, timeOutput } from '../platform/time.ts';
import { parseSchedule } from '../schedule/parse-schedule.ts';
import { CALL_SCOPE } from './settings.ts';

type Services = Pick<Platform, 'db' | 'encryption' | 'clock'>;

const time = timeOutput.nullable();

export const callView = commonDestinationView
  .omit({
    kind: true,
    hold: true,
    merchantShop: true,
    shops: true,
    events: true,
    format: true,
    batchSize: true,
    ratePerSecond: true,
    concurrency: true,
  })
  .extend({
    name: z.string(),
    hasBody: z.boolean(),
    retries: z.int(),
    schedule: z.string().nullable(),
    scheduleDescription: z.string().nullable(),
    runAt: time,
    timezone: z.string().describe('The effective time zone'),
    shop: z.string().nullable().describe('The shop whose time zone is used'),
    startsAt: time,
    endsAt: time,
    nextRunAt: time.describe('Null if the call is disabled or has no future run'),
    lastRunAt: time,
  })
  .meta({ id: 'Call' });

export const callWithSecret = callView
  .extend({ secret: z.string().describe('Returned only in this response') })
  .meta({ id: 'CallWithSecret' });

export type CallView = z.infer<typeof callView>;
export type CallWithSecret = z.infer<typeof callWithSecret>;

/** Returns the call views of `destinations`, omitting calls that were deleted concurrently. */
async function buildCallViews({ db }: Services, destinations: DestinationView[]): Promise<CallView[]> {
  const calls = await db.call.findMany({
    where: { id: { in: destinations.map(({ id }) => id) } },
    include: {
      shop: { select: { domain: true } },
      destination: { select: { retries: true, encryptedBody: true } },
    },
  });
  return destinations.flatMap((destination) => {
    const call = calls.find(({ id }) => id === destination.id);
    if (!call) return [];
    // Parsing strips the fields that apply only to other destination kinds.
    return callView.parse({
      ...destination,
      hasBody: call.destination.encryptedBody !== null,
      retries: call.destination.retries,
      schedule: call.schedule,
      scheduleDescription: call.schedule && parseSchedule(call.schedule).description,
      runAt: toIsoOrNull(call.runAt),
      timezone: call.timezone,
      shop: call.shop?.domain ?? null,
      startsAt: toIsoOrNull(call.startsAt),
      endsAt: toIsoOrNull(call.endsAt),
      nextRunAt: destination.disabled ? null : toIsoOrNull(call.nextRunAt),
      lastRunAt: toIsoOrNull(call.lastRunAt),
    });
  });
}

export async function getCall(services: Services, id: string): Promise<CallView> {
  const [call] = await buildCallViews(services, [await getDestination(services, id, CALL_SCOPE)]);
  if (!call) throw new NotFoundError(`Call ${id} not found.`);
  return call;
}

/** Returns a page of calls, oldest first. */
export async function listCalls(
  services: Services,
  filter: z.output<typeof destinationFilter>,
): Promise<Page<CallView>> {
  const { data, nextCursor } = await listDestinations(services, filter, CALL_SCOPE);
  return { data: await buildCallViews(services, data), nextCursor };
}
