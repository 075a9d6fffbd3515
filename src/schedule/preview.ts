import { z } from 'zod';
import { createIntegerSchema } from '../platform/config/setting-formats.ts';
import { timeInput, timeOutput } from '../platform/time.ts';
import { scheduleSchema, parseSchedule } from './parse-schedule.ts';
import { getNextOccurrences } from './occurrences.ts';
import { zoneInput } from './parse-time-zone.ts';

export const previewQuery = z.strictObject({
  expression: scheduleSchema,
  timezone: zoneInput.default('UTC'),
  from: timeInput.optional(),
  count: createIntegerSchema(1, 1000).default(5),
});

export const schedulePreview = z
  .object({
    cron: z.string(),
    description: z.string(),
    timezone: z.string().describe('The IANA name of the zone that was given'),
    fires: z.array(timeOutput),
  })
  .meta({ id: 'SchedulePreview' });

export type SchedulePreview = z.infer<typeof schedulePreview>;

export function previewSchedule(
  { expression, timezone, from, count }: z.output<typeof previewQuery>,
  now: Date,
): SchedulePreview {
  const schedule = parseSchedule(expression);
  const occurrences = getNextOccurrences(schedule, timezone, from ?? now, count);
  return {
    cron: schedule.cron,
    description: schedule.description,
    timezone,
    fires: occurrences.map((occurrence) => occurrence.toISOString()),
  };
}
