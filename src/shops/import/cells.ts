import { z } from 'zod';
import { parseDurationSeconds, getSecondsPerUnit } from '../../schedule/parse-duration.ts';
import {
  type DateOrder,
  isLocalDateTime,
  inferDateOrder,
  createDateTimeSchema,
} from '../../schedule/parse-date-time.ts';
import { lenientTimeZoneSchema } from '../../schedule/parse-time-zone.ts';
import { shopDomainSchema } from '../domain.ts';
import { getListSchema } from '../parse-settings.ts';
import { type SettingName, SHOP_SETTINGS } from '../setting-table.ts';
import type { DurationSetting, ShopSetting, TimeSetting } from '../setting-types.ts';
import { type Column, type Heading, isZoneAnnotation, type OtherColumn } from './column-names.ts';

/** Converts a cell's text to the API's JSON value. The API schema validates that value later. */
export interface ColumnReader {
  column: Column;
  schema: z.ZodType<unknown, string>;
  /** A note for the import report, set if the column's format was inferred. */
  note?: string;
}

// Spreadsheets export TRUE and FALSE in the user's locale.
const TRUE_WORDS = `true yes y on 1 wahr vrai verdadero verdadeiro vero waar sant sann sand tosi prawda pravda
  igaz doğru dogru истина ja oui sí sì si sim`;
const FALSE_WORDS = `false no n off 0 falsch faux falso onwaar falskt usann falsk epätosi fałsz nepravda hamis
  yanlış yanliş ложь nein non nee nej não`;

const flag = z.string().pipe(
  z.stringbool({
    truthy: TRUE_WORDS.split(/\s+/),
    falsy: FALSE_WORDS.split(/\s+/),
    error: 'expected yes or no',
  }),
);

const PLAIN_NUMBER = /^(\d{1,15})(?:[.,]0+)?$/;
const SCIENTIFIC_NUMBER = /^\d(?:\.\d+)?e\+?\d+$/i;
const GROUPED_NUMBER = /^([1-9]\d{0,2}([.,'’\s])\d{3}(?:\2\d{3}){0,3})(?:(?!\2)[.,]0+)?$/;

/** Returns the integers that `cell` can denote: none, one, or two for input such as "1.000". */
function parseIntegerCandidates(cell: string): number[] {
  if (SCIENTIFIC_NUMBER.test(cell) && Number.isSafeInteger(Number(cell))) return [Number(cell)];
  const candidates = [PLAIN_NUMBER, GROUPED_NUMBER].flatMap((pattern) => pattern.exec(cell)?.[1] ?? []);
  return candidates.map((digits) => Number(digits.replace(/\D/g, '')));
}

function createDurationReader(
  column: Column,
  { minUnitlessSeconds }: DurationSetting,
  annotation: string,
  cells: string[],
): ColumnReader {
  const unitName = annotation.toLowerCase().replace(/^in /, '');
  const unit = getSecondsPerUnit(unitName);
  const schema = z.string().transform((cell, context) => {
    const addIssue = (cause: string): never => (context.addIssue(cause), z.NEVER);
    const [amount, alternativeAmount] = parseIntegerCandidates(cell);
    if (alternativeAmount !== undefined)
      return addIssue(`number "${cell}" is ambiguous; expected digits only, such as 1800`);
    if (amount === undefined) {
      const seconds =
        parseDurationSeconds(cell) ??
        (unit && unit > 1 ? parseDurationSeconds(`${cell} ${unitName}`) : undefined);
      return seconds ?? addIssue('not a whole number, or a duration such as "30 min"');
    }
    if (!unit && amount > 0 && amount < minUnitlessSeconds)
      return addIssue(`${amount} could be seconds or minutes; write "${amount} min" or "${amount} s"`);
    return amount * (unit ?? 1);
  });
  const isAssumed =
    !unit && cells.some((cell) => (parseIntegerCandidates(cell)[0] ?? 0) >= minUnitlessSeconds);
  return {
    column,
    schema,
    note: isAssumed ? `${column}: a number without a unit is read as seconds.` : undefined,
  };
}

function parseDateOrder(annotation: string): DateOrder | undefined {
  if (/^d+\Wm/i.test(annotation)) return 'day first';
  return /^m+\Wd/i.test(annotation) ? 'month first' : undefined;
}

/** Creates a date-time reader. `annotation` may specify the day/month order or a zone, as in "Start (UTC)". */
function createTimeReader(
  column: Column,
  { dayBoundary }: TimeSetting,
  annotation: string,
  cells: string[],
): ColumnReader {
  const order = parseDateOrder(annotation) ?? inferDateOrder(cells);
  const time = createDateTimeSchema(order);
  const note = order && `${column}: dates are read with the ${order}.`;
  if (!isZoneAnnotation(annotation)) return { column, schema: time, note };
  const appendZone = (local: string): string =>
    `${local.includes('T') ? local : `${local} ${dayBoundary === 'end' ? '24' : '00'}:00`} ${annotation}`;
  return {
    column,
    schema: time
      .transform((parsedTime) => (isLocalDateTime(parsedTime) ? appendZone(parsedTime) : parsedTime))
      .pipe(time),
    note,
  };
}

const domain = z
  .string()
  .refine(
    (cell) => !/^(totals?|sum)$/i.test(cell),
    'appears to be a row of totals; remove it, or enter the full myshopify.com domain',
  )
  .pipe(shopDomainSchema);

const credential = z
  .string()
  .regex(/^[!-~]+$/, 'contains whitespace or a non-ASCII character; paste the credential again');

// An unbalanced quotation mark merges several rows into one cell, which must be reported.
const text = z
  .string()
  .refine((cell) => !cell.includes('\n'), 'spans several lines; check for an unbalanced quotation mark')
  .refine(
    (cell) => !/[^\s!-~\p{Dash}’]/u.test(cell),
    'contains an unsupported non-ASCII character; retype it, or save the sheet as CSV in UTF-8',
  );

const OTHER_COLUMN_SCHEMAS: Record<OtherColumn, ColumnReader['schema']> = {
  domain,
  accessToken: credential,
  clientId: credential,
  clientSecret: credential,
  webhookSecret: credential,
  destination: z
    .string()
    .refine((cell) => !cell.includes('\n'), 'spans several lines; expected one destination'),
};

const isSetting = (column: Column): column is SettingName => column in SHOP_SETTINGS;

/** Creates the reader for `column`. `cells` contains all of the column's values and is used to infer their format. */
export function createColumnReader({ column, annotation }: Heading, cells: string[]): ColumnReader {
  if (!isSetting(column)) return { column, schema: OTHER_COLUMN_SCHEMAS[column] };
  const setting = SHOP_SETTINGS[column] as ShopSetting;
  switch (setting.type) {
    case 'boolean':
      return { column, schema: flag };
    case 'choice':
      return {
        column,
        schema: text.toLowerCase().transform((cell) => setting.normalizeCell?.(cell) ?? cell),
      };
    case 'choiceList':
    case 'textList':
      return { column, schema: getListSchema(column) };
    case 'duration':
      return createDurationReader(column, setting, annotation, cells);
    case 'time':
      return createTimeReader(column, setting, annotation, cells);
    case 'schedule':
      return { column, schema: text };
    case 'timeZone':
      return { column, schema: lenientTimeZoneSchema };
  }
}
