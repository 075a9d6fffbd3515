// The shop scope of a destination, alert channel or API key: an `all_shops` flag, and a join table of domains.
import { z } from 'zod';
import { Prisma, type Transaction } from '../platform/database/prisma.ts';
import { shopDomainSchema } from './domain.ts';

const { sql, raw } = Prisma;

/** Null covers all shops, including those added later. An empty list covers none. A domain need not have a shop. */
export type ShopScope = string[] | null;

const domainList = z
  .array(shopDomainSchema, {
    error: ({ input }) =>
      input === undefined ? 'required; expected a list of shops, or null for all shops' : undefined,
  })
  .max(10_000)
  .overwrite((domains) => [...new Set(domains)]);

/** Also accepts the empty list, which a stored scope becomes when its last shop leaves. */
export const storedScopeInput = domainList.nullable().describe('Null means all shops');

export const shopScopeInput = domainList
  .min(1, 'the list is empty; expected at least 1 shop, or null for all shops')
  .nullable()
  .describe('Null means all shops');

export const shopScopeOutput = z.array(z.string()).nullable().describe('Null means all shops');

export const includesShop = (scope: ShopScope, domain: string): boolean => scope?.includes(domain) ?? true;

export function intersectScopes(first: ShopScope, second: ShopScope): ShopScope {
  if (first === null || second === null) return first ?? second;
  return [...new Set(first).intersection(new Set(second))];
}

/** Returns whether `outer` covers every shop that `inner` covers. */
export const isWithinScope = (inner: ShopScope, outer: ShopScope): boolean =>
  outer === null || (inner !== null && new Set(inner).isSubsetOf(new Set(outer)));

/** The Prisma `include` that loads a row for `toShopScope`. */
export const WITH_SCOPE = { scopeShops: { select: { domain: true }, orderBy: { seq: 'asc' } } } as const;

export interface ScopedRow {
  allShops: boolean;
  scopeShops: { domain: string }[];
}

export const toShopScope = ({ allShops, scopeShops }: ScopedRow): ShopScope =>
  allShops ? null : scopeShops.map(({ domain }) => domain);

interface ScopeCreateData {
  allShops: boolean;
  scopeShops: { createMany: { data: { domain: string }[]; skipDuplicates: true } };
}

/** Returns the Prisma `data` that stores `scope` with a new row. */
export const toScopeCreateData = (scope: ShopScope): ScopeCreateData => ({
  allShops: scope === null,
  scopeShops: { createMany: { data: (scope ?? []).map((domain) => ({ domain })), skipDuplicates: true } },
});

/** Returns the Prisma `data` that replaces a row's scope, or leaves it unchanged if `scope` is undefined. */
export function toScopeUpdateData(
  scope: ShopScope | undefined,
): Partial<ScopeCreateData & { scopeShops: { deleteMany: object } }> {
  if (scope === undefined) return {};
  const { allShops, scopeShops } = toScopeCreateData(scope);
  // Prisma runs nested writes in key order.
  return { allShops, scopeShops: { deleteMany: {}, ...scopeShops } };
}

type ScopeFilter = Prisma.DestinationWhereInput & Prisma.AlertChannelWhereInput & Prisma.ApiKeyWhereInput;

/** Builds the Prisma filter for the rows whose scope covers `domain`. */
export const buildIncludesShopFilter = (domain: string): ScopeFilter => ({
  OR: [{ allShops: true }, { scopeShops: { some: { domain } } }],
});

/** Builds the Prisma filter for the rows that cover at least one shop of `scope`. */
export const buildOverlapsScopeFilter = (scope: ShopScope): ScopeFilter => ({
  OR: [
    ...(scope?.length === 0 ? [] : [{ allShops: true }]),
    { scopeShops: { some: scope === null ? {} : { domain: { in: scope } } } },
  ],
});

export const EMPTY_SCOPE_FILTER: ScopeFilter = { allShops: false, scopeShops: { none: {} } };

/** Builds the Prisma filter for the rows that cover at least one shop of `scope` and no other. Null matches all rows. */
export const buildWithinScopeFilter = (scope: ShopScope): ScopeFilter =>
  scope === null
    ? {}
    : { allShops: false, scopeShops: { some: { domain: { in: scope } }, every: { domain: { in: scope } } } };

const SCOPE_TABLES = {
  destination: { owners: raw('destinations'), table: raw('destination_shops'), key: raw('destination_id') },
  alertChannel: { owners: raw('alert_channels'), table: raw('alert_channel_shops'), key: raw('channel_id') },
  apiKey: { owners: raw('api_keys'), table: raw('api_key_shops'), key: raw('api_key_id') },
};

export type ScopeOwner = keyof typeof SCOPE_TABLES;

/** Builds the SQL condition that the scope of the `owner` row named `alias` covers `domain`. */
export function buildIncludesShopCondition(
  owner: ScopeOwner,
  alias: string,
  domain: Prisma.Sql | string,
): Prisma.Sql {
  const { table, key } = SCOPE_TABLES[owner];
  return sql`(${raw(alias)}.all_shops OR EXISTS (
    SELECT FROM ${table} scope_shop WHERE scope_shop.${key} = ${raw(alias)}.id AND scope_shop.domain = ${domain}))`;
}

/** Adds `domain` to a scope atomically. Returns false if the scope already covers it, or if row `id` does not exist. */
export async function addShopToScope(
  tx: Transaction,
  owner: ScopeOwner,
  id: string,
  domain: string,
): Promise<boolean> {
  const { owners, table, key } = SCOPE_TABLES[owner];
  const insertedCount = await tx.$executeRaw`
    INSERT INTO ${table} (${key}, domain) SELECT id, ${domain} FROM ${owners} WHERE id = ${id} AND NOT all_shops FOR KEY SHARE
    ON CONFLICT DO NOTHING`;
  return insertedCount > 0;
}

/** Removes `domain` from every list. A scope that listed only `domain` then covers no shop. */
export async function removeShopFromScopes(tx: Transaction, domain: string): Promise<void> {
  for (const { table } of Object.values(SCOPE_TABLES))
    await tx.$executeRaw`DELETE FROM ${table} WHERE domain = ${domain}`;
}

/** Builds the SQL condition that `scope` covers the column `domain`. */
export const buildDomainInScopeCondition = (scope: ShopScope): Prisma.Sql =>
  scope === null ? sql`true` : sql`domain = ANY(${scope}::text[])`;
