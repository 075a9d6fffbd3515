import { z } from 'zod';
import type { App } from '../../app.ts';
import type { IdFilter } from '../../platform/database/id-filter.ts';
import { shopDomainSchema } from '../../shops/domain.ts';
import { requireShop, assertShopInScope, findScopeShopIds } from '../../shops/find-shop.ts';
import type { ShopScope } from '../../shops/scope.ts';

export const domainParam = z.object({ domain: shopDomainSchema });

/** The `?shop=` query parameter of list routes. */
export const shopQuery = { shop: shopDomainSchema.optional() };

/** Returns the filter for shop `domain`, or for the caller's `shops` if it is omitted. Undefined matches all shops. */
export async function resolveShopFilter(
  app: App,
  domain: string | undefined,
  shops: ShopScope,
): Promise<IdFilter | undefined> {
  if (domain !== undefined) {
    assertShopInScope(shops, domain);
    return (await requireShop(app.db, domain)).id;
  }
  const shopIds = await findScopeShopIds(app.db, shops);
  return shopIds && { in: shopIds };
}
