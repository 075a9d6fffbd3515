import { z } from 'zod';
import { deleteCollection, saveCollection, type SaveOperation } from './collections.ts';
import { ApiError, createNotFoundError } from './errors.ts';
import type { Org } from './org.ts';
import { runQuery } from './soql.ts';
import type { Values } from './table.ts';

const MAX_SUBREQUESTS = 25;
const MAX_QUERIES_AND_COLLECTIONS = 5;
const PAGE_SIZE = 2000;

const compositeSchema = z.object({
  allOrNone: z.literal(false).optional(),
  compositeRequest: z.array(
    z.object({
      method: z.enum(['GET', 'POST', 'PATCH', 'DELETE']),
      url: z.string(),
      referenceId: z.string().regex(/^[a-z\d]\w*$/i),
      body: z.unknown().optional(),
      httpHeaders: z.record(z.string(), z.string()).optional(),
    }),
  ),
});

interface Subrequest {
  method: string;
  url: string;
  body?: unknown;
  httpHeaders?: Values;
}

const allowsDuplicates = ({ httpHeaders = {} }: Subrequest): boolean =>
  Object.entries(httpHeaders).some(
    ([name, value]) => /^sforce-duplicate-rule-header$/i.test(name) && /allowSave=true/.test(String(value)),
  );

/** The resources under `/services/data`. */
export class RestApi {
  readonly #org: Org;
  readonly #queryCursors = new Map<string, { records: Values[]; totalSize: number }>();
  #lastLocator = 0;

  constructor(org: Org) {
    this.#org = org;
  }

  handleRequest(subrequest: Subrequest): { status: number; body: unknown } {
    try {
      return { status: 200, body: this.#routeRequest(subrequest) };
    } catch (error) {
      if (error instanceof ApiError) return error;
      throw error;
    }
  }

  #routeRequest(subrequest: Subrequest): unknown {
    const [, base = '', path = '', search] =
      /^(\/services\/data\/v\d\d\.0)\/([^?]*)\??(.*)$/.exec(subrequest.url) ?? [];
    const getParameter = (name: string): string => new URLSearchParams(search).get(name) ?? '';
    const saveRecords = (operation: SaveOperation): unknown =>
      saveCollection(this.#org, operation, subrequest.body, allowsDuplicates(subrequest));
    const routes: [RegExp, (...parts: string[]) => unknown][] = [
      [/^POST composite$/, () => this.#executeComposite(subrequest.body)],
      [/^POST composite\/sobjects$/, () => saveRecords({ to: 'create' })],
      [/^PATCH composite\/sobjects$/, () => saveRecords({ to: 'update' })],
      [/^PATCH composite\/sobjects\/(\w+)\/(\w+)$/, (type, key) => saveRecords({ to: 'upsert', type, key })],
      [/^DELETE composite\/sobjects$/, () => deleteCollection(this.#org, getParameter('ids').split(','))],
      [/^GET sobjects\/(\w+)\/describe$/, (name) => this.#describeObject(name)],
      [/^GET query\/?$/, () => this.#buildPage(base, runQuery(this.#org, getParameter('q')))],
      [/^GET query\/([\w-]+)$/, (locator) => this.#buildNextPage(base, locator)],
    ];
    for (const [pattern, handle] of routes) {
      const match = pattern.exec(`${subrequest.method} ${path}`);
      if (match) return handle(...match.slice(1));
    }
    throw createNotFoundError();
  }

  #describeObject(name: string): object {
    if (!Object.hasOwn(this.#org.objects, name)) throw createNotFoundError();
    const objectType = this.#org.getObjectType(name);
    const fields = objectType.fields.map(({ allowed = [], ...field }) => ({
      ...field,
      picklistValues: allowed.map((value) => ({ value, active: true })),
    }));
    return { name, ...objectType, fields };
  }

  #buildPage(base: string, records: Values[], totalSize = records.length): object {
    if (records.length <= PAGE_SIZE) return { totalSize, done: true, records };
    const locator = `01gSm${++this.#lastLocator}-${PAGE_SIZE}`;
    this.#queryCursors.set(locator, { records: records.slice(PAGE_SIZE), totalSize });
    return {
      totalSize,
      done: false,
      nextRecordsUrl: `${base}/query/${locator}`,
      records: records.slice(0, PAGE_SIZE),
    };
  }

  #buildNextPage(base: string, locator: string): object {
    const cursor = this.#queryCursors.get(locator);
    if (!cursor) throw new ApiError(400, 'INVALID_QUERY_LOCATOR', 'invalid query locator');
    this.#queryCursors.delete(locator);
    return this.#buildPage(base, cursor.records, cursor.totalSize);
  }

  #executeComposite(body: unknown): object {
    const subrequests = compositeSchema.safeParse(body).data?.compositeRequest;
    if (!subrequests)
      throw new ApiError(400, 'JSON_PARSER_ERROR', 'Expected a compositeRequest, and no allOrNone');
    const limitedSubrequests = subrequests.filter(({ url }) => /\/(query|composite\/sobjects)\b/.test(url));
    if (subrequests.length > MAX_SUBREQUESTS || limitedSubrequests.length > MAX_QUERIES_AND_COLLECTIONS)
      throw new ApiError(
        400,
        'LIMIT_EXCEEDED',
        'Limit of 25 subrequests, or of 5 queries and collections, exceeded',
      );
    const compositeResponse = subrequests.map((subrequest) => {
      // Salesforce parses any `@{...}` as a reference to an earlier subresponse. This mock resolves none.
      const reference = /@\{[^}]*\}/.exec(subrequest.url + JSON.stringify(subrequest.body ?? null));
      const response = reference
        ? new ApiError(
            400,
            'PROCESSING_HALTED',
            `Invalid reference specified. No value for ${reference[0]} found`,
          )
        : this.handleRequest(subrequest);
      return {
        body: response.body,
        httpHeaders: {},
        httpStatusCode: response.status,
        referenceId: subrequest.referenceId,
      };
    });
    return { compositeResponse };
  }
}
