// Finds the shops whose currency is missing from the CRM account of one of their destinations.
import { Prisma, type Transaction } from '../platform/database/prisma.ts';
import { toSqlArray } from '../platform/database/sql.ts';
import { buildIncludesShopCondition } from './scope.ts';
import type { Warning } from './warnings.ts';

const { sql } = Prisma;

export interface CurrencyMismatch {
  shopId: number;
  shopCurrency: string;
  destinationId: string;
  kind: string;
  accountCurrencies: string[];
}

const FROM_MISMATCHES = sql`
  FROM destinations d JOIN shops s ON s.currency <> ALL(d.currencies)
  WHERE cardinality(d.currencies) > 0 AND (d.owner_shop_id IS NULL OR d.owner_shop_id = s.id)
    AND ${buildIncludesShopCondition('destination', 'd', sql`s.domain`)}`;

export const findCurrencyMismatches = (db: Transaction, shopIds: number[]): Promise<CurrencyMismatch[]> =>
  db.$queryRaw`
    SELECT s.id AS "shopId", s.currency AS "shopCurrency", d.id AS "destinationId", d.kind, d.currencies AS "accountCurrencies"
    ${FROM_MISMATCHES} AND NOT d.disabled AND s.id = ANY(${toSqlArray(shopIds)}::int[])
    ORDER BY d.id`;

/** Returns, by destination id, the currencies of its shops that its account lacks. */
export async function findMissingCurrencies(
  db: Transaction,
  destinationIds: string[],
): Promise<Map<string, string[]>> {
  if (destinationIds.length === 0) return new Map();
  const rows = await db.$queryRaw<{ id: string; currencies: string[] }[]>`
    SELECT d.id, array_agg(DISTINCT s.currency) AS currencies
    ${FROM_MISMATCHES} AND d.id = ANY(${toSqlArray(destinationIds)}::text[])
    GROUP BY d.id`;
  return new Map(rows.map(({ id, currencies }) => [id, currencies]));
}

export function buildCurrencyWarning({
  shopCurrency,
  destinationId,
  kind,
  accountCurrencies,
}: CurrencyMismatch): Warning {
  const cause = `The CRM account of destination ${destinationId} lacks the shop’s currency ${shopCurrency} and has only ${accountCurrencies.join(', ')}`;
  // A Klaviyo event carries its own currency, so its value is still written.
  return kind === 'klaviyo'
    ? {
        code: 'missing_currency',
        message: `${cause}. Events carry ${shopCurrency}, but Klaviyo’s reports do not convert their values`,
        fix: `Set the Klaviyo account’s currency to ${shopCurrency} and connect it again, or use a separate account for this shop.`,
      }
    : {
        code: 'missing_currency',
        message: `${cause}, so orders and carts are written without amounts`,
        fix: `Add ${shopCurrency} to the CRM account’s currencies, then replay the shop’s deliveries to the destination.`,
      };
}
