import type { Ownership } from '../delivery/find-deliveries.ts';
import type { Destination, Prisma, Transaction } from '../platform/database/prisma.ts';
import { NotFoundError } from '../platform/errors.ts';
import { selectUniqueMatch, type MatchOptions } from '../platform/name-matching.ts';
import { type ShopScope, toShopScope, WITH_SCOPE, buildWithinScopeFilter } from '../shops/scope.ts';
import { getDestinationName } from '../delivery/destination-name.ts';

/** Restricts which destinations the caller can access. */
export interface Scope extends Ownership {
  /** Selects scheduled calls, which are excluded by default. */
  kind?: 'call';
  /** The caller's shop scope. Excludes the destinations that cover any other shop. */
  shops?: ShopScope;
}

/** Builds the Prisma filter for the destinations in a `Scope`. */
export const buildScopeFilter = ({
  ownerShopId,
  kind,
  shops = null,
}: Scope): Prisma.DestinationWhereInput => ({
  ownerShopId,
  kind: kind ?? { not: 'call' },
  ...buildWithinScopeFilter(shops),
});

/**
 * Builds the filter for the operator's destinations that match all shops if `isForAll`, or else for those with a
 * shop list.
 */
export const buildAllShopsFilter = (isForAll: boolean): Prisma.DestinationWhereInput => ({
  ownerShopId: null,
  allShops: isForAll,
});

export function buildSearchFilter(text: string): Prisma.DestinationWhereInput {
  const containsText = { contains: text.replace(/[\\%_]/g, '\\$&'), mode: 'insensitive' } as const;
  return {
    OR: [
      { id: text },
      { name: containsText },
      { name: null, defaultName: containsText },
      { origin: containsText },
    ],
  };
}

/**
 * Finds a destination by id, by name or by a unique substring of its name. An unnamed destination is matched by its
 * default name.
 */
export async function findDestinationByName(
  db: Transaction,
  reference: string,
  { where, ...strictness }: MatchOptions & { where?: Prisma.DestinationWhereInput } = {},
): Promise<Destination | undefined> {
  const text = reference.trim();
  const rows = await db.destination.findMany({
    where: { AND: [buildScopeFilter({}), where ?? {}, buildSearchFilter(text)] },
    select: { id: true, name: true, defaultName: true, origin: true },
    orderBy: { createdAt: 'asc' },
  });
  const searchText = text.toLowerCase();
  const matches = rows
    .map((row) => ({ id: row.id, name: getDestinationName(row) }))
    .filter(({ name }) => searchText !== '' && name.toLowerCase().includes(searchText))
    .map(({ id, name }) => ({ id, isExact: name.toLowerCase() === searchText, label: `${id} (${name})` }));
  const match = rows.find(({ id }) => id === text) ?? selectUniqueMatch('destination', matches, strictness);
  return match && requireDestination(db, match.id, {});
}

export async function requireDestination(db: Transaction, id: string, scope: Scope): Promise<Destination> {
  const row = await db.destination.findFirst({ where: { id, ...buildScopeFilter(scope) } });
  if (!row) throw new NotFoundError(`${scope.kind === 'call' ? 'Call' : 'Destination'} ${id} not found.`);
  return row;
}

export async function getDestinationScope(db: Transaction, id: string): Promise<ShopScope> {
  const row = await db.destination.findUnique({ where: { id }, select: { allShops: true, ...WITH_SCOPE } });
  return row ? toShopScope(row) : [];
}
