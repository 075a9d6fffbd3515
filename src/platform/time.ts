import { z } from 'zod';

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** The source of every stored or compared timestamp, injectable so that tests can advance it. */
export interface Clock {
  now(): Date;
}

export const systemClock: Clock = { now: () => new Date() };

export const addMilliseconds = (time: Date, ms: number): Date => new Date(time.getTime() + ms);
export const floorToSecond = (time: Date): Date => new Date(Math.floor(time.getTime() / SECOND) * SECOND);
export const toEpochSeconds = (time: Date): number => time.getTime() / SECOND;
export const minDate = (a: Date, b: Date): Date => (a <= b ? a : b);
export const maxDate = (a: Date, b: Date): Date => (a >= b ? a : b);
export const toIsoOrNull = (time: Date | null | undefined): string | null => time?.toISOString() ?? null;

const TIME_HINT = 'expected an ISO 8601 date, or a time with its offset such as 2027-01-04T09:00:00Z';
const WITH_OFFSET = /^(\d{4}-\d\d-\d\d)(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d))?$/;

function isValidTimestamp(text: string): boolean {
  const day = WITH_OFFSET.exec(text)?.[1];
  return z.iso.date().safeParse(day).success && Date.parse(text) >= 0 && Date.parse(text) < Date.UTC(9999, 0);
}

/** Parses a timestamp in user input. A date without a time means 00:00 UTC. */
export const timeInput = z
  .string()
  .trim()
  .refine(isValidTimestamp, TIME_HINT)
  .meta({ format: 'date-time' })
  .transform((text) => new Date(text));

/** A timestamp in an API response. */
export const timeOutput = z.iso.datetime();
