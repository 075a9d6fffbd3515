import { findNearestName } from '../../platform/name-matching.ts';
import { getSecondsPerUnit } from '../../schedule/parse-duration.ts';
import { lenientTimeZoneSchema } from '../../schedule/parse-time-zone.ts';
import { mapSettings, type SettingName } from '../setting-table.ts';

/** The aliases of each column that is not a setting, in lower case without spaces or punctuation. */
const OTHER_COLUMN_ALIASES = {
  domain: `myshopifydomain myshopifyurl myshopify shopifydomain shopifyurl shopifystoreurl shopifyadminurl
    shopdomain storedomain shopurl storeurl adminurl shopifystore shopifyshop shophandle storehandle handle
    subdomain shop store url shopify shopname storename website`,
  accessToken: `token apitoken apiaccesstoken admintoken adminaccesstoken adminapitoken adminapiaccesstoken
    shopifytoken shopifyapitoken shopifyaccesstoken`,
  clientId: 'apikey shopifyapikey appclientid',
  clientSecret: 'secret secretkey apisecret apisecretkey shopifyapisecret appsecret',
  webhookSecret: '',
  destination: 'destinationurl destinationname destinationid webhook webhookurl crmwebhook crmwebhookurl',
};

export type OtherColumn = keyof typeof OTHER_COLUMN_ALIASES;
export type Column = OtherColumn | SettingName;

/** Maps each of the space-separated names in `namesByColumn` to its column. */
const indexColumns = (namesByColumn: Partial<Record<Column, string>>): [name: string, Column][] =>
  (Object.entries(namesByColumn) as [Column, string][]).flatMap(([column, names]) =>
    (names.match(/\w+/g) ?? []).map((name): [string, Column] => [name, column]),
  );

const COLUMN_ALIASES = { ...OTHER_COLUMN_ALIASES, ...mapSettings(({ column }) => column?.aliases ?? '') };

const COLUMN_BY_NAME = new Map([
  ...(Object.keys(COLUMN_ALIASES) as Column[]).map((column) => [column.toLowerCase(), column] as const),
  ...indexColumns(COLUMN_ALIASES),
]);

/** Names that resemble a setting, but that agencies also use for contracts, billing or staffing. */
const COLUMN_BY_AMBIGUOUS_NAME = new Map(
  indexColumns({
    destination: 'crm crmurl crmendpoint endpoint',
    ...mapSettings(({ column }) => column?.ambiguousNames),
  }),
);

/** Any annotation is accepted for these columns, because Shopify verifies their values. */
const VERIFIED_COLUMNS: Column[] = ['domain', 'accessToken', 'clientId', 'clientSecret'];
const FORMAT_WORDS = new Set(
  `optional required default if any or and in of the a url https id name cron text english iana iso utc gmt local shop
  time date d dd m mm mmm yy yyyy h hh ss yes no y n true false on off graphql rest new changes orders customers
  checkouts all comma separated list tidemark polling sync`.split(/\s+/),
);

const MAX_HEADING_LENGTH = 100;
const ANNOTATION_PATTERN = /^(.*?)[([](.*)[)\]]\W*$/s;
const DURATION_ALIASES = indexColumns(
  mapSettings(({ type, column }) => (type === 'duration' ? column?.aliases : undefined)),
).map(([name]) => name);
const WITH_UNIT = new RegExp(`^(${DURATION_ALIASES.join('|')})(?:in)?([a-z]+)$`);

export interface Heading {
  column: Column;
  /** The bracketed text after the name, such as "UTC" or "DD/MM/YYYY", or a duration's unit. */
  annotation: string;
}

const toLookupKey = (text: string): string => text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

/** Returns whether `annotation` describes a format, as "UTC" does, and not another subject, as "billing" does. */
function isFormatAnnotation(annotation: string): boolean {
  const text = annotation.toLowerCase();
  if (/^(e\.?g\b|for example|example)/.test(text) || isZoneAnnotation(annotation)) return true;
  return (text.match(/\p{L}+/gu) ?? []).every((word) => FORMAT_WORDS.has(word) || getSecondsPerUnit(word));
}

/** Returns whether `annotation` is a zone name, a UTC offset or an abbreviation such as "EST". */
export const isZoneAnnotation = (annotation: string): boolean =>
  /^([A-Z]{1,3}T|UTC|(UTC|GMT) ?[+-][\d:]+)$/.test(annotation) ||
  lenientTimeZoneSchema.safeParse(annotation).success;

export function parseHeading(cell: string): Heading | undefined {
  if (cell.length > MAX_HEADING_LENGTH) return undefined;
  const [, stem = '', unit = ''] = WITH_UNIT.exec(toLookupKey(cell)) ?? [];
  const [, name = '', annotation = ''] = ANNOTATION_PATTERN.exec(cell) ?? [];
  const candidates = [
    { column: getSecondsPerUnit(unit) ? COLUMN_BY_NAME.get(stem) : undefined, annotation: unit },
    { column: COLUMN_BY_NAME.get(toLookupKey(cell)), annotation: '' },
    { column: COLUMN_BY_NAME.get(toLookupKey(name)), annotation: annotation.trim() },
  ];
  const heading = candidates.find((candidate): candidate is Heading => candidate.column !== undefined);
  return heading && (VERIFIED_COLUMNS.includes(heading.column) || isFormatAnnotation(heading.annotation))
    ? heading
    : undefined;
}

const toNameKey = (cell: string): string => toLookupKey(cell.replace(/[([].*/s, ''));

/** Returns the column that `cell`, which `parseHeading` does not recognize, may have been intended as. */
export const findAmbiguousColumn = (cell: string): Column | undefined =>
  COLUMN_BY_AMBIGUOUS_NAME.get(toNameKey(cell)) ?? COLUMN_BY_NAME.get(toNameKey(cell));

/**
 * Returns the column whose name is a close match for `cell`. Names under 5 characters are skipped to avoid false
 * positives.
 */
export function findMisspelledColumn(cell: string, presentColumns: Column[]): Column | undefined {
  if (findAmbiguousColumn(cell)) return undefined;
  const lookupKey = toNameKey(cell);
  const names = [...COLUMN_BY_NAME].flatMap(([name, column]) =>
    name.length >= 5 && !presentColumns.includes(column) ? name : [],
  );
  return COLUMN_BY_NAME.get(findNearestName(lookupKey, names, lookupKey.length >= 9 ? 2 : 1) ?? '');
}
