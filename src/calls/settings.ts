import { z } from 'zod';
import { callRequest } from '../destinations/providers/call/call.ts';
import { toPatchShape } from '../destinations/settings.ts';
import { timeInput } from '../platform/time.ts';
import { scheduleSchema } from '../schedule/parse-schedule.ts';
import { zoneInput } from '../schedule/parse-time-zone.ts';
import { shopDomainSchema } from '../shops/domain.ts';

/** Calls are stored as destinations with this `kind`. */
export const CALL_SCOPE = { kind: 'call' } as const;

const name = z.string().trim().min(1).max(200);

export const callChanges = z
  .strictObject({
    ...toPatchShape(callRequest.shape),
    name,
    disabled: z.boolean().describe('Stops the call. Missed times are not made up. HTTP 410 also sets it'),
    schedule: scheduleSchema.nullable().describe('A cron expression or plain English. Replaces `runAt`'),
    runAt: timeInput.nullable().describe('The time of a single run. Replaces `schedule`'),
    timezone: zoneInput.nullable().describe('Defaults to UTC. Replaces `shop`'),
    shop: shopDomainSchema.nullable().describe('The shop whose time zone is used. Replaces `timezone`'),
    startsAt: timeInput.nullable().describe('The call is made from this time on'),
    endsAt: timeInput.nullable().describe('The call is made only before this time'),
  })
  .partial()
  .meta({ id: 'CallChanges' });

export const newCall = callChanges.extend({ name, url: callRequest.shape.url }).meta({ id: 'NewCall' });

export type CallChanges = z.output<typeof callChanges>;
export type NewCall = z.output<typeof newCall>;
