import { z } from 'zod';
import type { Shop, Transaction } from '../platform/database/prisma.ts';
import { InputError } from '../platform/errors.ts';
import { selectUniqueMatch, type MatchOptions } from '../platform/name-matching.ts';
import { shopDomainSchema } from './domain.ts';
import { requireShop } from './find-shop.ts';
import { buildDomainInScopeCondition, type ShopScope, includesShop } from './scope.ts';

const MAX_MATCHES = 30;

export const shopName = z.object({ domain: z.string(), name: z.string() }).meta({ id: 'ShopName' });

export const resolvedShop = shopName.extend({
  name: z.string().nullable().describe('Null if no shop has `domain`'),
});

/** Shops outside `scope` are treated as if they did not exist. */
type ShopMatchOptions = MatchOptions & { scope?: ShopScope };

export type ShopName = z.infer<typeof shopName>;
export type ResolvedShop = z.infer<typeof resolvedShop>;

/**
 * Returns the shops that match `text`: exact domain first, then exact name, then substring matches. A full domain
 * is not matched as a substring: acme.myshopify.com does not match big-acme.myshopify.com.
 */
export function searchShops(
  db: Transaction,
  text: string,
  scope: ShopScope = null,
): Promise<(ShopName & { isExact: boolean })[]> {
  const domain = shopDomainSchema.safeParse(text).data ?? '';
  return db.$queryRaw`
    SELECT domain, name, lower(name) = lower(${text}) AS "isExact" FROM shops
    WHERE ${buildDomainInScopeCondition(scope)} AND (domain = ${domain} OR starts_with(domain, lower(${text})) OR strpos(name, ${text}) > 0
      OR strpos(lower(name), lower(${text})) > 0 OR strpos(split_part(domain, '.', 1), lower(${text})) > 0)
    ORDER BY domain = ${domain} DESC, "isExact" DESC, lower(name), domain LIMIT ${MAX_MATCHES}`;
}

/**
 * Finds a shop by its domain, its name, or a substring of either that is unique to it. A word that is one shop's
 * handle and another shop's name is ambiguous.
 */
export async function findShopByName(
  db: Transaction,
  query: string,
  { scope = null, ...strictness }: ShopMatchOptions = {},
): Promise<Shop | undefined> {
  const text = query.trim();
  const domain = shopDomainSchema.safeParse(text).data;
  // A shop chooses its own name, so a name never competes with a full domain or URL.
  if (domain && text.includes('.'))
    return includesShop(scope, domain)
      ? ((await db.shop.findUnique({ where: { domain } })) ?? undefined)
      : undefined;
  const matches = text ? await searchShops(db, text, scope) : [];
  const labelled = matches.map((match) => ({
    isExact: match.isExact || match.domain === domain,
    domain: match.domain,
    label: `${match.domain} (${match.name})`,
  }));
  const match = selectUniqueMatch('shop', labelled, strictness);
  return match && requireShop(db, match.domain);
}

/** Returns the domain of the shop that matches `text`. If no shop matches, returns `text` parsed as a domain. */
export async function resolveShopDomain(
  db: Transaction,
  text: string,
  options?: ShopMatchOptions,
): Promise<string> {
  const domain = (await findShopByName(db, text, options))?.domain ?? shopDomainSchema.safeParse(text).data;
  if (!domain) throw new InputError('shop: no shop matches; expected the domain or name of a stored shop');
  return domain;
}

/**
 * Resolves an item of a shop list. The list may name a shop that is not added yet, so a valid domain takes
 * precedence over a partial match.
 */
export async function resolveListedDomain(
  db: Transaction,
  text: string,
  scope: ShopScope = null,
): Promise<string> {
  const domain = shopDomainSchema.safeParse(text).data;
  const isPartialMatch = !(await searchShops(db, text, scope)).some(({ isExact }) => isExact);
  return domain && isPartialMatch ? domain : resolveShopDomain(db, text, { scope });
}

export const resolveListedDomains = (db: Transaction, texts: string[]): Promise<string[]> =>
  Promise.all(texts.map((text) => resolveListedDomain(db, text)));

/** Returns the `texts` that are not the domain of a stored shop in `scope`. */
export async function findUnknownShops(
  db: Transaction,
  texts: string[],
  scope: ShopScope = null,
): Promise<string[]> {
  const domains = texts.map((text) => shopDomainSchema.safeParse(text).data ?? '');
  const rows = await db.$queryRaw<{ domain: string }[]>`
    SELECT domain FROM shops WHERE domain = ANY(${domains}::text[]) AND ${buildDomainInScopeCondition(scope)}`;
  const knownDomains = new Set(rows.map(({ domain }) => domain));
  return texts.filter((_, index) => !knownDomains.has(domains[index] ?? ''));
}
