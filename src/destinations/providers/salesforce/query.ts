import { z } from 'zod';
import { DeliveryAbortError } from '../../../delivery/delivery-result.ts';
import { splitBySize } from '../../../platform/split-by-size.ts';
import { type Api, parseBody, type Subrequest, DATA_API_PATH, MAX_URL_LENGTH } from './api.ts';

/** Validated because ids are interpolated into XML and URLs without escaping. */
export const idSchema = z.string().regex(/^[a-z\d]{15,18}$/i);

const rowSchema = z.looseObject({ Id: idSchema });

export type Row = z.infer<typeof rowSchema>;

export const pageSchema = z.object({
  records: z.array(rowSchema),
  nextRecordsUrl: z.string().startsWith('/services/data/').nullish(),
});

/** SOQL allows 100,000 characters in a statement. */
const MAX_IN_LIST_LENGTH = 95_000;
/** Bounds pagination and memory use, because the org may be an untrusted server. */
const MAX_PAGES = 10;

const quoteLiteral = (value: string): string => `'${value.replace(/['\\]/g, '\\$&')}'`;

export const buildQueryRequest = (statement: string): Subrequest => ({
  method: 'GET',
  url: `${DATA_API_PATH}/query?q=${encodeURIComponent(statement)}`,
});

/** Selects the rows whose `field` is in `values`. `start` must end with WHERE or AND. */
export interface Lookup {
  start: string;
  field: string;
  values: (string | null)[];
  end?: string;
}

export const buildInLookup = (start: string, field: string, values: Lookup['values']): Lookup => ({
  start,
  field,
  values,
});

function buildLookupSubrequests(api: Api, { start, field, values, end = '' }: Lookup): Subrequest[] {
  const literals = [...new Set(values)].flatMap((value) => (value === null ? [] : quoteLiteral(value)));
  const lists = api.isCompositeDisabled
    ? splitBySize(
        literals,
        { items: Infinity, size: MAX_URL_LENGTH - 1000 },
        (text) => encodeURIComponent(`${text},`).length,
      )
    : splitBySize(literals, { items: Infinity, size: MAX_IN_LIST_LENGTH }, (text) => text.length + 1);
  return lists.map((list) => buildQueryRequest(`${start} ${field} IN (${list.join()})${end}`));
}

/** Runs all `lookups` together, following pagination. Returns the rows under the same keys as `lookups`. */
export async function runQueries<Name extends string>(
  api: Api,
  lookups: Record<Name, Lookup[]>,
): Promise<Record<Name, Row[]>> {
  const groups = Object.entries<Lookup[]>(lookups).map(([name, list]) => ({
    name,
    list,
    rows: [] as Row[],
  }));
  let subrequests = groups.flatMap(({ list, rows }) =>
    list
      .flatMap((lookup) => buildLookupSubrequests(api, lookup))
      .map((subrequest) => ({ ...subrequest, rows })),
  );
  for (let page = 1; subrequests.length > 0; page++) {
    if (page > MAX_PAGES)
      throw new DeliveryAbortError({
        type: 'too_large',
        reason: `the query result exceeds the maximum of ${MAX_PAGES} pages`,
      });
    subrequests = (await api.sendSubrequests(subrequests)).flatMap(([subrequest, subresponse]) => {
      const { records, nextRecordsUrl } = parseBody(pageSchema, subresponse);
      subrequest.rows.push(...records);
      return nextRecordsUrl ? [{ ...subrequest, url: nextRecordsUrl }] : [];
    });
  }
  return Object.fromEntries(groups.map(({ name, rows }) => [name, rows])) as Record<Name, Row[]>;
}
