import type { Shop, Transaction } from '../platform/database/prisma.ts';
import { InputError, NotFoundError } from '../platform/errors.ts';
import { includesShop, type ShopScope } from './scope.ts';

export async function requireShop(db: Transaction, domain: string): Promise<Shop> {
  const shop = await db.shop.findUnique({ where: { domain } });
  if (!shop) throw new NotFoundError(`Shop ${domain} not found.`);
  return shop;
}

/** Reads shop `id` with a row lock held until `tx` ends. Returns null if it does not exist. */
export async function lockShop(tx: Transaction, id: number): Promise<Shop | null> {
  await tx.$executeRaw`SELECT FROM shops WHERE id = ${id} FOR NO KEY UPDATE`;
  return tx.shop.findUnique({ where: { id } });
}

/** Returns the shop that the input field `shop` references, locked against deletion until `tx` ends. */
export async function requireReferencedShop(
  tx: Transaction,
  domain: string,
): Promise<Pick<Shop, 'id' | 'timezone'>> {
  const [shop] = await tx.$queryRaw<Pick<Shop, 'id' | 'timezone'>[]>`
    SELECT id, timezone FROM shops WHERE domain = ${domain} FOR KEY SHARE`;
  if (!shop) throw new InputError(`shop: ${domain} not found`);
  return shop;
}

/** Throws the same error as `requireShop`, so that a caller cannot tell whether a shop outside `scope` exists. */
export function assertShopInScope(scope: ShopScope, domain: string): void {
  if (!includesShop(scope, domain)) throw new NotFoundError(`Shop ${domain} not found.`);
}

/** Returns the sorted ids of the stored shops in `scope`, or undefined if `scope` covers all shops. */
export async function findScopeShopIds(db: Transaction, scope: ShopScope): Promise<number[] | undefined> {
  if (scope === null) return undefined;
  const rows = await db.$queryRaw<
    { id: number }[]
  >`SELECT id FROM shops WHERE domain = ANY(${scope}::text[]) ORDER BY id`;
  return rows.map(({ id }) => id);
}
