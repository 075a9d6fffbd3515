import type { ResolvedShop } from '../../src/shops/shop-names.ts';
import { type Api, appendQuery } from '../api/client.ts';

/** Marks an input whose text may be a shop's name. The value is the field of the request body. */
export const SHOP_FIELD_ATTRIBUTE = 'data-shop-field';

export const isFullDomain = (text: string) => /^[a-z0-9-]+\.myshopify\.com$/.test(text);

export const buildResolvePath = (shop: string, listed?: true) =>
  appendQuery('/shop-names/resolve', { shop, listed });

async function resolveDomain<Text>(api: Api, text: Text, listed?: true): Promise<Text | string> {
  if (typeof text !== 'string' || !text.trim() || isFullDomain(text)) return text;
  return (await api.get<ResolvedShop>(buildResolvePath(text, listed))).domain;
}

/** Resolves a shop that need not be added yet. */
export const resolveListedDomain = <Text>(api: Api, text: Text) => resolveDomain(api, text, true);

export const resolveListedDomains = (api: Api, items: unknown[]) =>
  Promise.all(items.map((item) => resolveListedDomain(api, item)));

/**
 * Returns `api` with the shop names that were typed into `form` replaced by domains. The API would otherwise read a
 * one-word name as the domain of another shop.
 */
export function withResolvedShopNames(api: Api, form: HTMLFormElement | null): Api {
  const inputs = [...(form?.querySelectorAll(`[${SHOP_FIELD_ATTRIBUTE}]`) ?? [])];
  const fields = new Set(inputs.map((input) => input.getAttribute(SHOP_FIELD_ATTRIBUTE)));
  if (fields.size === 0) return api;

  async function resolveBody(body: object): Promise<object> {
    const resolvedBody: Record<string, unknown> = { ...body };
    for (const [field, value] of Object.entries(resolvedBody).filter(([name]) => fields.has(name))) {
      resolvedBody[field] = await (Array.isArray(value)
        ? resolveListedDomains(api, value)
        : resolveDomain(api, value));
    }
    return resolvedBody;
  }
  return {
    ...api,
    post: async (path, body) => api.post(path, body && (await resolveBody(body))),
    patch: async (path, body) => api.patch(path, await resolveBody(body)),
  };
}
