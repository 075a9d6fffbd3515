// A SOQL subset: SELECT, = and IN conditions joined by AND, and ORDER BY.
import { ApiError } from './errors.ts';
import type { Org } from './org.ts';
import type { Row, Values } from './table.ts';

const MAX_STATEMENT_LENGTH = 100_000;

const VALUE = String.raw`'(?:[^'\\]|\\['\\])*'|true|false`;
const CONDITION = String.raw`(\w+) (?:= (${VALUE})|IN \(((?:${VALUE})(?:, ?(?:${VALUE}))*)\))`;
const STATEMENT = new RegExp(
  String.raw`^SELECT (?<names>\w+(?:, ?\w+)*) FROM (?<type>\w+)` +
    String.raw`(?: WHERE (?<where>${CONDITION}(?: AND ${CONDITION})*))?(?: ORDER BY (?<order>\w+))?$`,
);

const parseValues = (list: string): unknown[] =>
  [...list.matchAll(new RegExp(VALUE, 'g'))].map(([text]) =>
    text.startsWith("'") ? text.slice(1, -1).replace(/\\(.)/g, '$1') : text === 'true',
  );

export function runQuery(org: Org, statement: string): Values[] {
  const parts = statement.length <= MAX_STATEMENT_LENGTH ? STATEMENT.exec(statement)?.groups : undefined;
  if (!parts)
    throw new ApiError(
      400,
      'MALFORMED_QUERY',
      `The SOQL statement (${statement.length} characters) has an unexpected token or exceeds ${MAX_STATEMENT_LENGTH} characters`,
    );
  const { names = '', type = '', where = '', order } = parts;
  const resolveFieldName = (fieldName: string): string => org.getField(type, fieldName).name;
  const selected = names.split(/, ?/).map(resolveFieldName);
  if (new Set(selected).size < selected.length)
    throw new ApiError(400, 'MALFORMED_QUERY', 'duplicate field selected');

  const table = org.table(type);
  const matchSets = [...where.matchAll(new RegExp(CONDITION, 'g'))].map(
    ([, name = '', singleValue, valueList]) =>
      new Set(
        parseValues(singleValue ?? valueList ?? '').flatMap((value) =>
          table.findRows(resolveFieldName(name), value),
        ),
      ),
  );
  const rows: Row[] =
    matchSets.length > 0
      ? [...matchSets.reduce((intersection, matches) => intersection.intersection(matches))]
      : table.rows;
  // Without ORDER BY the order is unspecified, so the rows are reversed.
  const getSortKey = (row: Row): string => String(row[resolveFieldName(order ?? 'Id')]).padStart(24, '0');
  if (order) rows.sort((a, b) => getSortKey(a).localeCompare(getSortKey(b)));
  else rows.reverse();
  return rows.map((row) => ({
    attributes: { type },
    ...Object.fromEntries(selected.map((name) => [name, row[name] ?? null])),
  }));
}
