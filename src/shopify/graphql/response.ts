import { z } from 'zod';
import type { Resource } from '../../platform/database/prisma.ts';
import { SECOND } from '../../platform/time.ts';
import { ShopifyError } from '../errors.ts';
import type { DeniedField, Withheld } from '../reader.ts';
import { createAccessDeniedError, PRODUCT_SCOPE, extractScopeName } from '../scopes.ts';
import { createInvalidResponseError } from '../transport.ts';
import { parsePersonalDataLimit, type PersonalDataLimit } from '../withholding.ts';

const graphqlError = z.object({
  message: z.string().catch(''),
  path: z.array(z.union([z.string(), z.number()])).catch([]),
  extensions: z.object({ code: z.string().catch('') }).catch({ code: '' }),
});

const cost = z.object({
  requestedQueryCost: z.number(),
  actualQueryCost: z.number().nullish(),
  throttleStatus: z.object({
    maximumAvailable: z.number().positive(),
    currentlyAvailable: z.number(),
    restoreRate: z.number().positive(),
  }),
});

export const envelope = z.object({
  data: z.unknown().optional(),
  errors: z.array(graphqlError).default([]),
  extensions: z
    .object({
      cost: cost.optional().catch(undefined),
      search: z.array(z.object({ warnings: z.array(z.unknown()).nullish() })).nullish(),
    })
    .nullish(),
});

type Envelope = z.output<typeof envelope>;
type GraphqlError = z.output<typeof graphqlError>;

export interface QueryResult<Data> {
  data: Data;
  withheld?: Withheld;
  /** Indexes of the records in the response that have a GraphQL error. */
  errorIndexes: Set<number>;
  /** Indexes of the records that have a denied field. */
  deniedIndexes: Set<number>;
}

/** Errors in individual records made the response data invalid. */
class RecordLevelError extends ShopifyError {}

export function suppressRecordLevelError(error: unknown): null {
  if (error instanceof RecordLevelError) return null;
  throw error;
}

export class RecoveryUrlWithheldError extends ShopifyError {
  readonly limit: PersonalDataLimit;

  constructor(limit: PersonalDataLimit) {
    super('not_approved', 'The app is not approved to read recovery URLs (`abandonedCheckoutUrl`)', {
      status: 200,
    });
    this.limit = limit;
  }
}

/** Shopify rejected the request because it selects a line item's product, variant or image. */
export class ProductsDeniedError extends ShopifyError {
  constructor() {
    super('forbidden', `Reading products requires the scope ${PRODUCT_SCOPE}`, { status: 200 });
  }
}

const HTTP_OK = { status: 200 };
const INVALID_QUERY =
  /^(undefined|argument|variable|missingRequired|selectionMismatch|INVALID_VARIABLE|BAD_REQUEST)/;

const findPersonalDataLimit = (errors: GraphqlError[]): PersonalDataLimit | undefined =>
  parsePersonalDataLimit(errors.map(({ message }) => message));
const isDenial = (error: GraphqlError): boolean =>
  error.extensions.code === 'ACCESS_DENIED' || findPersonalDataLimit([error]) !== undefined;
const isProductError = ({ path, message }: GraphqlError): boolean =>
  path.length > 0
    ? path.some((segment) => segment === 'product' || segment === 'variant' || segment === 'image')
    : extractScopeName(message) === PRODUCT_SCOPE;
const getRecordIndex = ({ path }: GraphqlError): number | undefined =>
  path.find((segment) => typeof segment === 'number');
const getRecordIndexes = (errors: GraphqlError[]): Set<number> =>
  new Set(errors.flatMap((error) => getRecordIndex(error) ?? []));

/**
 * Converts a request-level GraphQL error. Shopify's `message` is not included, because it can contain record data.
 */
function toShopifyError({ message, extensions: { code } }: GraphqlError, response: Envelope): ShopifyError {
  const cost = response.extensions?.cost;
  const exceedsBucketSize = cost && cost.requestedQueryCost > cost.throttleStatus.maximumAvailable;
  if (code === 'MAX_COST_EXCEEDED' || code === 'TIMEOUT' || exceedsBucketSize) {
    const detail = cost
      ? `: requested cost ${cost.requestedQueryCost}, bucket size ${cost.throttleStatus.maximumAvailable}`
      : '';
    return new ShopifyError(
      'too_heavy',
      `GraphQL query exceeded Shopify's cost or time limit${detail}`,
      HTTP_OK,
    );
  }
  if (code === 'THROTTLED' || message === 'Throttled') {
    return new ShopifyError('throttled', 'Shopify throttled a request (THROTTLED)', {
      ...HTTP_OK,
      retryAfterMs: cost ? 0 : SECOND,
    });
  }
  if (code === 'SHOP_INACTIVE')
    return new ShopifyError('frozen', 'The shop is not active (SHOP_INACTIVE)', HTTP_OK);
  if (/pagination|25,?000/i.test(message))
    return new ShopifyError(
      'refused',
      'Shopify rejected the cursor at its paging limit of 25,000 objects',
      HTTP_OK,
    );
  const name = /^\w{1,40}$/.test(code) ? code : 'no code';
  return new ShopifyError(
    INVALID_QUERY.test(code) ? 'refused' : 'unavailable',
    `Shopify returned a GraphQL error (${name})`,
    {
      ...HTTP_OK,
      isInternalError: code === 'INTERNAL_SERVER_ERROR' || /internal (server )?error/i.test(message),
    },
  );
}

/** The errors that the caller handles. By default a record-level error fails the whole request. */
export interface ErrorHandlingOptions {
  resource?: Resource;
  selectsRecoveryUrl?: boolean;
  allowsRecordErrors?: boolean;
}

function checkDenials(
  denials: GraphqlError[],
  hasData: boolean,
  { resource, selectsRecoveryUrl }: ErrorHandlingOptions,
): void {
  if (denials.length === 0) return;
  const deniesRecords = !hasData || denials.some(({ path }) => typeof path.at(-1) === 'number');
  const deniesRecoveryUrl = denials.some(({ path, message }) =>
    `${path.join()} ${message}`.includes('abandonedCheckoutUrl'),
  );
  const limit = findPersonalDataLimit(denials);
  if (selectsRecoveryUrl && (deniesRecoveryUrl || (deniesRecords && limit))) {
    throw new RecoveryUrlWithheldError(limit ?? 'protected_data');
  }
  if (!deniesRecords) return;
  throw resource
    ? createAccessDeniedError(resource, {
        ...HTTP_OK,
        message: denials.map(({ message }) => message).join(' '),
      })
    : new ShopifyError('forbidden', 'Shopify denied access (ACCESS_DENIED)', HTTP_OK);
}

function toDeniedField(denial: GraphqlError): DeniedField {
  const { path, message } = denial;
  const recordPath = path.slice(path.findIndex((segment) => typeof segment === 'number') + 1);
  const segments = recordPath.filter(
    (segment) => segment !== 'nodes' && /^[a-z]\w{0,60}$/i.test(String(segment)),
  );
  return {
    name: segments.join('.') || (/(\w{1,60}) field/.exec(message)?.[1] ?? 'a field'),
    cause: findPersonalDataLimit([denial]) ?? 'missing_scope',
    scope: extractScopeName(message),
  };
}

function toWithheld(denials: GraphqlError[]): Withheld | undefined {
  if (denials.length === 0) return undefined;
  const fields = new Map(denials.map(toDeniedField).map((field) => [field.name, field]));
  return {
    cause: findPersonalDataLimit(denials) ?? 'missing_scope',
    fields: [...fields.values()].sort((a, b) => a.name.localeCompare(b.name)),
  };
}

/**
 * Parses `response` with `schema`, or throws. GraphQL reports most errors with HTTP 200, some together with partial
 * data.
 */
export function parseQueryResult<Data>(
  response: Envelope,
  schema: z.ZodType<Data>,
  options: ErrorHandlingOptions,
): QueryResult<Data> {
  const allDenials = response.errors.filter(isDenial);
  // Product fields and `lastOrder` are optional, so their denial does not make a record partial.
  const denials = allDenials.filter(
    (denial) => !isProductError(denial) && !denial.path.includes('lastOrder'),
  );
  const errors = response.errors.filter((error) => !isDenial(error));
  const requestError = errors.find(
    (error) => !options.allowsRecordErrors || getRecordIndex(error) === undefined,
  );
  if (requestError) throw toShopifyError(requestError, response);
  if (response.extensions?.search?.some(({ warnings }) => warnings?.length)) {
    throw new ShopifyError(
      'refused',
      'Shopify ignored the time filter of a query (warning in `extensions.search`)',
      HTTP_OK,
    );
  }

  const parsed = schema.safeParse(response.data);
  if (!parsed.success && errors.length > 0)
    throw new RecordLevelError(
      'refused',
      `GraphQL response data is invalid because of ${errors.length} record-level error(s)`,
      HTTP_OK,
    );
  checkDenials(denials, parsed.success, options);
  if (!parsed.success) throw allDenials.length > 0 ? new ProductsDeniedError() : createInvalidResponseError();
  return {
    data: parsed.data,
    withheld: toWithheld(denials),
    errorIndexes: getRecordIndexes(errors),
    deniedIndexes: getRecordIndexes(denials),
  };
}
