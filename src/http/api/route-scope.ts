// Enforces an API key's shop scope. `defineRoute` runs these checks for every operator route.
import { z } from 'zod';
import {
  assertResourceAccess,
  isResourceKind,
  type ResourceKind,
  type ScopedKey,
} from '../../access/resource-access.ts';
import type { Database } from '../../platform/database/prisma.ts';
import { shopDomainSchema } from '../../shops/domain.ts';
import { assertShopInScope } from '../../shops/find-shop.ts';
import { HttpProblem } from '../problem.ts';

/**
 * How a route treats an API key that has a list of shops.
 * - `installation`: responds 403.
 * - `shop`: responds 404 unless the key covers the path parameter `:domain`.
 * - A `ResourceKind`: responds 404 unless the key can access the resource with the path parameter `:id`.
 * - `body`: creates a resource, and responds 403 unless the body sets `shop` or `shops`.
 * - `filtered`: the handler restricts its result to its `shops` argument.
 * - `static`: the response contains no stored data.
 */
export type RouteScope = 'installation' | 'shop' | ResourceKind | 'body' | 'filtered' | 'static';

/** Returns the path parameters that `scope` checks, or null if it is not a `RouteScope`. */
function getCheckedParameters(scope: string): string[] | null {
  if (scope === 'shop') return [':domain'];
  if (isResourceKind(scope)) return [':id'];
  return ['body', 'filtered', 'static'].includes(scope) ? [] : null;
}

/** Throws unless `scope` is declared and checks exactly the parameters in `path`. */
export function assertScopeDeclaration(method: string, path: string, scope: string | undefined): void {
  if (scope === 'installation') return;
  const route = `${method.toUpperCase()} ${path}`;
  const expected = getCheckedParameters(scope ?? '');
  if (!expected) throw new Error(`Route ${route}: scope must be a RouteScope, received ${String(scope)}`);
  const actual = path.match(/:\w+/g) ?? [];
  if (actual.join() !== expected.join())
    throw new Error(
      `Route ${route}: scope "${String(scope)}" checks the path parameters [${expected.join()}], but the path has [${actual.join()}]`,
    );
}

export const createInstallationError = (): HttpProblem =>
  new HttpProblem(403, 'This API key is limited to a list of shops, and this operation requires all shops.');

const pathParameters = z.object({ domain: z.string().default(''), id: z.coerce.string().default('') });

/** Checks the shop or resource in the parsed path parameters `params`. */
export async function assertPathInScope(
  db: Database,
  key: ScopedKey,
  scope: RouteScope,
  params: unknown,
): Promise<void> {
  const { domain, id } = pathParameters.parse(params);
  if (scope === 'shop') assertShopInScope(key.shops, domain);
  if (isResourceKind(scope)) await assertResourceAccess(db, key, scope, id);
}

/** The body fields that reference a resource by id. */
const REFERENCE_FIELDS: Record<string, ResourceKind> = {
  destination: 'destination',
  destinationId: 'destination',
  channelId: 'alertChannel',
};

const shopFields = z.object({ shop: z.string().nullish(), shops: z.array(z.string()).nullish() });

function assertShopFieldsInScope(
  key: ScopedKey,
  scope: RouteScope,
  { shop, shops }: z.output<typeof shopFields>,
): void {
  if (shop === null || shops === null)
    throw new HttpProblem(
      403,
      `${shop === null ? 'shop' : 'shops'}: null means all shops, but this API key is limited to a list of shops`,
    );
  // A `filtered` route may accept a shop's name, which its handler resolves within the key's shops.
  const isShopName = scope === 'filtered' && shopDomainSchema.safeParse(shop).data !== shop;
  if (shop !== undefined && !isShopName) assertShopInScope(key.shops, shop);
  const [excludedDomain] = new Set(shops).difference(new Set(key.shops));
  if (excludedDomain !== undefined)
    throw new HttpProblem(403, `shops: ${excludedDomain} is not among the shops of this API key`);
}

/** Checks the fields `shop` and `shops` of the parsed `query` and `body`, and the body's `REFERENCE_FIELDS`. */
export async function assertInputInScope(
  db: Database,
  key: ScopedKey,
  scope: RouteScope,
  { query, body }: { query: unknown; body: unknown },
): Promise<void> {
  const bodyShops = shopFields.parse(body);
  assertShopFieldsInScope(key, scope, shopFields.parse(query));
  assertShopFieldsInScope(key, scope, bodyShops);
  if (scope === 'body' && (bodyShops.shop ?? bodyShops.shops) === undefined)
    throw new HttpProblem(
      403,
      'This API key is limited to a list of shops, so the request must specify a shop. Omitting it means all shops.',
    );
  const bodyFields = z.looseObject({}).parse(body);
  for (const [field, kind] of Object.entries(REFERENCE_FIELDS)) {
    const id = bodyFields[field];
    if (typeof id === 'string') await assertResourceAccess(db, key, kind, id);
  }
}
