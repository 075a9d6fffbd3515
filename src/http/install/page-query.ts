import type { Request } from 'express';
import type { Config } from '../../platform/config/config.ts';
import { shopDomainSchema } from '../../shops/domain.ts';

/** Returns the query parameters of the original URL, which Shopify's signature covers. */
export const getRawQuery = (req: Request): URLSearchParams =>
  new URLSearchParams(/\?.*/s.exec(req.originalUrl)?.[0]);

/** Returns the `shop` parameter, or null if it is missing or not a valid shop domain. */
export const parseShopParameter = (query: URLSearchParams): string | null =>
  shopDomainSchema.safeParse(query.get('shop')).data ?? null;

export const isEmbedded = (query: URLSearchParams): boolean =>
  query.get('embedded') === '1' || query.has('id_token');

/** Returns the /auth URL that starts an install with the `shop`, `app` and `invitation` parameters of `query`. */
export function buildInstallUrl({ appUrl }: Config, query: URLSearchParams): string {
  const parameters = {
    shop: parseShopParameter(query),
    app: query.get('app'),
    invitation: query.get('invitation'),
  };
  const installQuery = new URLSearchParams();
  for (const [name, value] of Object.entries(parameters)) if (value) installQuery.set(name, value);
  return `${appUrl}/auth?${installQuery.toString()}`;
}
