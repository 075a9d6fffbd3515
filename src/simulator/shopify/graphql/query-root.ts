import { resolveEvents } from '../event-log.ts';
import { findMissingScope, type Resource } from '../records/record.ts';
import { decodeCursor, encodeCursor, findRecord, MAX_PAGE_SIZE, searchRecords } from '../records/search.ts';
import type { SimulatedShop } from '../shop.ts';
import type { SubscriptionInput } from '../subscriptions.ts';
import { createAccessDeniedError } from './access.ts';
import { buildConnection, INVALID_CURSOR, parsePagingArgs } from './connection.ts';
import { resolveCount } from './count.ts';
import { FieldError, type Source } from './execute.ts';
import { toNode, TYPE_NAMES } from './nodes.ts';
import type { PlannedField } from './plan.ts';
import { parseBuyerFilter, parseSearch, type SearchWarning } from './search-syntax.ts';

const RESOURCES = Object.keys(TYPE_NAMES) as Resource[];

/** An entry of `extensions.search`. */
export interface SearchReport {
  path: string[];
  query: string;
  warnings?: SearchWarning[];
}

export function createQueryRoot(shop: SimulatedShop, reportSearch: (search: SearchReport) => void): Source {
  const resolveById = (field: PlannedField): unknown => readById(shop, field, String(field.args.id));
  return {
    webhookSubscriptions: () => ({ nodes: shop.subscriptions.all }),
    webhookSubscriptionCreate: ({ args }: PlannedField) =>
      shop.subscriptions.create(String(args.topic), args.webhookSubscription as SubscriptionInput),
    webhookSubscriptionDelete: ({ args }: PlannedField) => shop.subscriptions.delete(String(args.id)),
    shop: {
      id: `gid://shopify/Shop/${String(shop.id)}`,
      name: shop.name,
      myshopifyDomain: shop.domain,
      ianaTimezone: shop.timezone,
      currencyCode: shop.currency,
    },
    currentAppInstallation: {
      id: `gid://shopify/AppInstallation/${String(shop.id)}`,
      accessScopes: shop.scopes.map((handle) => ({ handle })),
    },
    orders: (field: PlannedField) => resolveRecordConnection(shop, 'orders', field, reportSearch),
    customers: (field: PlannedField) => resolveRecordConnection(shop, 'customers', field, reportSearch),
    abandonedCheckouts: (field: PlannedField) =>
      resolveRecordConnection(shop, 'checkouts', field, reportSearch),
    ordersCount: (field: PlannedField) => resolveCount(shop, 'orders', field),
    customersCount: (field: PlannedField) => resolveCount(shop, 'customers', field),
    abandonedCheckoutsCount: (field: PlannedField) => resolveCount(shop, 'checkouts', field),
    events: (field: PlannedField) => resolveEvents(shop, field),
    order: resolveById,
    customer: resolveById,
    node: resolveById,
    nodes: (field: PlannedField) =>
      getIdArguments(field).length > MAX_PAGE_SIZE
        ? new FieldError(`The input array may hold ${String(MAX_PAGE_SIZE)} ids.`, 'MAX_INPUT_SIZE_EXCEEDED')
        : getIdArguments(field).map((id) => readById(shop, field, id)),
  };
}

/** Returns the resources that the root fields of `plan` select. */
export function listQueriedResources(plan: PlannedField[]): Resource[] {
  return RESOURCES.filter((resource) =>
    plan.some(
      (field) =>
        field.typeName === `${TYPE_NAMES[resource]}Connection` ||
        getIdArguments(field).some((id) => id.startsWith(`gid://shopify/${TYPE_NAMES[resource]}/`)),
    ),
  );
}

export function getIdArguments({ args }: PlannedField): string[] {
  return [args.ids, args.id].flat().filter((id) => typeof id === 'string');
}

function readById(shop: SimulatedShop, field: PlannedField, globalId: string): Source | FieldError | null {
  const [, typeName, id] = /^gid:\/\/shopify\/(\w+)\/([\w-]+)$/.exec(globalId) ?? [];
  if (typeName === undefined || id === undefined) return new FieldError(`Invalid global id '${globalId}'`);
  const resource = RESOURCES.find((candidate) => TYPE_NAMES[candidate] === typeName);
  if (resource === undefined || !field.selections?.has(typeName)) return null;

  const scope = findMissingScope(shop, resource);
  if (scope !== undefined) return createAccessDeniedError(field.name, scope);
  const record = findRecord(shop, resource, id);
  return record ? toNode(record, shop.currency) : null;
}

function resolveRecordConnection(
  shop: SimulatedShop,
  resource: Resource,
  field: PlannedField,
  reportSearch: (search: SearchReport) => void,
): Source | FieldError {
  const scope = findMissingScope(shop, resource);
  if (scope !== undefined) return createAccessDeniedError(field.name, scope);
  const paging = parsePagingArgs(field);
  if (paging instanceof FieldError) return paging;
  const after = paging.after === undefined ? undefined : decodeCursor(paging.after);
  if (paging.after !== undefined && !after) return INVALID_CURSOR;

  const { query, sortKey } = field.args;
  const { pagingById } = shop.behavior;
  if (pagingById === 'refused' && (sortKey === 'ID' || /\bid:/.test(String(query))))
    return new FieldError('Sorting and filtering by id are not supported.', 'BAD_REQUEST');
  const queryText = typeof query === 'string' ? query : '';
  const { rest, where } = resource === 'orders' ? parseBuyerFilter(queryText) : { rest: queryText };
  const { bounds, warnings } = parseSearch(shop, resource, rest);
  if (typeof query === 'string') {
    reportSearch({
      path: [field.key],
      query,
      ...(warnings.length > 0 && shop.behavior.searchWarnings && { warnings }),
    });
  }

  const page = searchRecords(shop, resource, {
    bounds,
    where,
    after,
    limit: paging.first,
    reverse: paging.reverse,
    // PROCESSED_AT is not indexed, and sorts as CREATED_AT.
    sortKey:
      (sortKey === 'ID' && pagingById === 'works') || sortKey === 'UPDATED_AT' ? sortKey : 'CREATED_AT',
  });
  if (page === 'past the paging cap') {
    return new FieldError(
      `Pagination is limited to ${String(shop.behavior.pagingCap)} objects. Narrow the query.`,
    );
  }
  return buildConnection(
    page.records,
    (record) => toNode(record, shop.currency),
    (record, index) => encodeCursor(record, (after?.served ?? 0) + index + 1),
    { hasNextPage: page.hasNextPage, hasPreviousPage: after !== undefined },
  );
}
