import { Prisma, type Transaction } from '../../platform/database/prisma.ts';
import { IS_INSTALLED } from '../../shops/activity.ts';
import { toShopScope, buildDomainInScopeCondition, type ShopScope } from '../../shops/scope.ts';
import type { IncidentWithSubject } from './subject.ts';

const { sql } = Prisma;

/** Returns the sorted domains of the shops in `scope` whose deliveries are blocked by an open destination incident. */
export async function listAffectedShops(
  tx: Transaction,
  { kind, destination, resolvedAt }: IncidentWithSubject,
  limit: number | null = null,
  scope: ShopScope = null,
): Promise<string[]> {
  if (!destination || destination.kind === 'call' || resolvedAt) return [];
  if (destination.ownerShop) return [destination.ownerShop.domain];
  const listedDomains = toShopScope(destination);
  const affectedCondition =
    kind === 'dead_deliveries'
      ? sql`id IN (SELECT shop_id FROM deliveries WHERE status = 'dead' AND destination_id = ${destination.id})`
      : sql`${IS_INSTALLED} AND ${listedDomains ? sql`domain = ANY(${listedDomains}::text[])` : sql`true`}`;
  const shops = await tx.$queryRaw<{ domain: string }[]>`
    SELECT domain FROM shops WHERE ${affectedCondition} AND ${buildDomainInScopeCondition(scope)} ORDER BY domain LIMIT ${limit}`;
  return shops.map(({ domain }) => domain);
}
