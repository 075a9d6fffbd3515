import { type MockRequest, buildJsonResponse, parseJson, type MockResponse } from '../../loopback-server.ts';
import type { Account } from './account.ts';
import { ASSOCIATION_ENDPOINTS } from './association-endpoints.ts';
import { OBJECT_ENDPOINTS } from './object-endpoints.ts';
import type { ObjectTable } from './object-table.ts';
import { OBJECT_TYPES } from './properties.ts';
import {
  createGroup,
  createProperty,
  listProperties,
  readProperty,
  updateProperty,
} from './property-endpoints.ts';
import { ApiError, createValidationError } from './responses.ts';
import {
  listSubscriptionTypes,
  readBatchStatuses,
  readStatuses,
  unsubscribeFromAll,
  writeStatus,
  writeStatuses,
} from './subscription-endpoints.ts';

/** Removes the version from `path`, so that dated paths and the v3 and v4 paths of HubSpot's client share routes. */
const stripApiVersion = (path: string): string => path.replace(/\/(2026-0[39]|v[34])(?=\/)/, '');

function getTable({ tables }: Account, name: string | undefined): ObjectTable {
  const type = OBJECT_TYPES.find((objectType) => objectType === name);
  if (!type) throw createValidationError(`Unable to infer object type from: ${name ?? ''}`);
  return tables[type];
}

function requireAnyScope({ scopes }: Account, ...requiredGranularScopes: string[]): void {
  if (requiredGranularScopes.some((scope) => scopes.has(scope))) return;
  throw new ApiError(
    403,
    'MISSING_SCOPES',
    "This app hasn't been granted all required scopes to make this call.",
    {
      errors: [
        { message: 'One or more of the following scopes are required.', context: { requiredGranularScopes } },
      ],
    },
  );
}

/** Returns the schema write scopes of a table. Line items have none, and use those of orders and carts. */
function listSchemaScopes({ canCreateLineItemProperties }: Account, { type }: ObjectTable): string[] {
  if (type !== 'line_items') return [`crm.schemas.${type}.write`];
  return canCreateLineItemProperties
    ? ['crm.schemas.orders.write', 'crm.schemas.carts.write']
    : ['e-commerce'];
}

type Route = [RegExp, (account: Account, body: unknown, ...parts: string[]) => MockResponse | undefined];

const ROUTES: Route[] = [
  [
    /^GET \/account-info\/details$/,
    ({ portalId, timeZone, currencies: [companyCurrency, ...additionalCurrencies] }) =>
      buildJsonResponse(200, {
        portalId,
        timeZone,
        companyCurrency,
        additionalCurrencies,
        uiDomain: 'app-eu1.hubspot.com',
      }),
  ],
  [
    /^POST \/crm\/objects\/(\w+)\/(.+)$/,
    (account, body, type, action) => {
      const table = getTable(account, type);
      const isRead = ['batch/read', 'search'].includes(action);
      requireAnyScope(account, `crm.objects.${type}.${isRead ? 'read' : 'write'}`);
      if (!isRead && account.now().getTime() < account.lockedUntil)
        throw new ApiError(423, 'LOCKED', 'The records are locked by another request.');
      return OBJECT_ENDPOINTS[action]?.(account, table, body);
    },
  ],
  [
    /^POST \/crm\/associations\/(\w+)\/(\w+)\/batch\/([\w/]+)$/,
    (account, body, from, to, action) => {
      const tables = [getTable(account, from), getTable(account, to)] as const;
      for (const { type } of tables) requireAnyScope(account, `crm.objects.${type}.write`);
      return ASSOCIATION_ENDPOINTS[action]?.(account, ...tables, body);
    },
  ],
  [
    /^GET \/crm\/pipelines\/orders$/,
    (account) => {
      requireAnyScope(account, 'crm.objects.orders.read');
      const results = account.orderPipelines.map(({ id, stages }, displayOrder) => ({
        id,
        displayOrder,
        stages: stages.map((stage, index) => ({ ...stage, displayOrder: index })).reverse(),
      }));
      return buildJsonResponse(200, { results });
    },
  ],
  [
    /^GET \/crm\/properties\/(\w+)$/,
    (account, _body, type) => {
      requireAnyScope(account, `crm.objects.${type}.read`, `crm.schemas.${type}.read`);
      return listProperties(getTable(account, type));
    },
  ],
  [
    /^GET \/crm\/properties\/(\w+)\/(\w+)$/,
    (account, _body, type, name) => {
      requireAnyScope(account, `crm.objects.${type}.read`, `crm.schemas.${type}.read`);
      return readProperty(getTable(account, type), name);
    },
  ],
  [
    /^PATCH \/crm\/properties\/(\w+)\/(\w+)$/,
    (account, body, type, name) => {
      const table = getTable(account, type);
      requireAnyScope(account, ...listSchemaScopes(account, table));
      return updateProperty(table, name, body);
    },
  ],
  [
    /^POST \/crm\/properties\/(\w+)(\/groups|)$/,
    (account, body, type, groups) => {
      const table = getTable(account, type);
      requireAnyScope(account, ...listSchemaScopes(account, table));
      return groups ? createGroup(table, body) : createProperty(account, table, body);
    },
  ],
  [
    /^GET \/communication-preferences\/definitions$/,
    (account) => {
      requireAnyScope(account, 'communication_preferences.read_write');
      return listSubscriptionTypes(account);
    },
  ],
  [
    /^POST \/communication-preferences\/statuses\/batch\/read$/,
    (account, body) => {
      requireAnyScope(account, 'communication_preferences.statuses.batch.read');
      return readBatchStatuses(account, body);
    },
  ],
  [
    /^POST \/communication-preferences\/statuses\/batch\/write$/,
    (account, body) => {
      requireAnyScope(account, 'communication_preferences.statuses.batch.write');
      return writeStatuses(account, body);
    },
  ],
  [
    /^POST \/communication-preferences\/statuses\/([^/]+)\/unsubscribe-all$/,
    (account, _body, encoded) => {
      requireAnyScope(account, 'communication_preferences.read_write');
      return unsubscribeFromAll(account, decodeURIComponent(encoded));
    },
  ],
  [
    /^(GET|POST) \/communication-preferences\/statuses\/([^/]+)$/,
    (account, body, method, encoded) => {
      requireAnyScope(account, 'communication_preferences.read_write');
      const email = decodeURIComponent(encoded);
      return method === 'GET' ? readStatuses(account, email) : writeStatus(account, email, body);
    },
  ],
];

export function routeRequest(account: Account, { method, url, body }: MockRequest): MockResponse {
  const requestLine = `${method} ${stripApiVersion(url.pathname)}`;
  try {
    for (const [pattern, handleRoute] of ROUTES) {
      const parts = pattern.exec(requestLine)?.slice(1);
      const response = parts && handleRoute(account, parseJson(body), ...parts);
      if (response) return response;
    }
    return { status: 404, headers: { 'content-type': 'text/html' }, body: '<h2>HTTP ERROR 404</h2>' };
  } catch (error) {
    if (error instanceof ApiError) return error.response;
    throw error;
  }
}
