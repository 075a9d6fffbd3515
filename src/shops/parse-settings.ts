import { z } from 'zod';
import { InputError } from '../platform/errors.ts';
import { isLocalDateTime, resolveLocalTime } from '../schedule/parse-date-time.ts';
import { RESOURCES } from '../shopify/records.ts';
import { mapSettings, type SettingName, SHOP_SETTINGS } from './setting-table.ts';

// Parsers that convert the lenient formats accepted in sheets and on the command line to API values.

const ALL_KEYWORDS = ['all', 'everything'];
const STOP_WORDS = ['and', 'only', 'abandoned', 'resources', 'all'];

function parseResourceNames(text: string): (string | undefined)[] {
  const words = text.toLowerCase().match(/[^\s,;|/+&"'[\].-]+/g) ?? [];
  const names = words
    .filter((word) => !STOP_WORDS.includes(word))
    .map((word) => word.replace(/^cart/, 'checkout'));
  if (names.every((name) => ALL_KEYWORDS.includes(name)) && words.some((word) => ALL_KEYWORDS.includes(word)))
    return [...RESOURCES];
  return names.map((name) => RESOURCES.find((resource) => resource === name || resource === `${name}s`));
}

/** Parses a resource list such as "Abandoned checkouts & Orders", or "all". */
const resourceListSchema = z
  .string()
  .transform((text) => [...new Set(parseResourceNames(text))])
  .refine(
    (names) => names.length > 0 && names.every(Boolean),
    `expected "all", or some of ${RESOURCES.join(', ')}`,
  );

/** Parses a list such as "visits, company". "none" is the empty list. */
const stringListSchema = z
  .string()
  .transform((text) => (/^none$/i.test(text.trim()) ? [] : (text.match(/[^\s,;|&]+/g) ?? [])));

/** Returns the parser of the list setting `name`. */
export function getListSchema(name: SettingName): z.ZodType<unknown, string> {
  if (name === 'resources') return resourceListSchema;
  return SHOP_SETTINGS[name].type === 'choiceList'
    ? z.string().toLowerCase().pipe(stringListSchema)
    : stringListSchema;
}

/** The end of the day that a date denotes, for each time setting and for the range of a run. */
const DAY_BOUNDARIES = {
  ...mapSettings((setting) => (setting.type === 'time' ? setting.dayBoundary : undefined)),
  from: 'start',
  to: 'start',
} as const;

/**
 * Converts the times in `input` that have no offset to UTC, calling `getShopZone` only if there is one. A date-only
 * `endsAt` includes that day.
 */
export async function resolveLocalTimes(
  input: Record<string, unknown>,
  getShopZone: () => string | Promise<string>,
): Promise<Record<string, unknown>> {
  const resolvedInput = { ...input };
  let zone: string | undefined;
  for (const [name, dayBoundary] of Object.entries(DAY_BOUNDARIES)) {
    const time = input[name];
    if (!isLocalDateTime(time)) continue;
    zone ??= await getShopZone();
    try {
      resolvedInput[name] = resolveLocalTime(time, zone, dayBoundary);
    } catch (error) {
      throw error instanceof InputError ? new InputError(`${name}: ${error.message}`) : error;
    }
  }
  return resolvedInput;
}
