import type { LineItem } from '../../../shopify/records.ts';

/** HubSpot's maximum for a price. It also removes floating-point error: 3 × 0.10 is 0.3. */
const AMOUNT_DECIMALS = 6;

export const roundAmount = (amount: number): number => Number(amount.toFixed(AMOUNT_DECIMALS));

export interface PricedLine extends LineItem {
  /** The discount per unit, including the line's share of order-wide discounts. */
  unitDiscount: number;
  /** The amount for `quantity` units, net of discounts. Undefined if `price` is null. */
  netAmount: number | undefined;
}

/** Returns `line` with `quantity` units. Its discount applies to the original quantity, so it is prorated. */
export function priceLine(line: LineItem, quantity = line.quantity): PricedLine {
  const discount = Number(line.allocatedDiscount ?? line.totalDiscount ?? 0);
  const unitDiscount = line.quantity > 0 ? discount / line.quantity : 0;
  return {
    ...line,
    quantity,
    unitDiscount: roundAmount(unitDiscount),
    netAmount: line.price ? roundAmount((Number(line.price) - unitDiscount) * quantity) : undefined,
  };
}

/** Returns `line` with its quantity after edits and refunds. */
export const priceRemainingLine = (line: LineItem): PricedLine =>
  priceLine(line, line.currentQuantity ?? line.quantity);

/** Returns `lines` with their current quantities, omitting those with quantity 0. */
export const listRemainingLines = (lines: LineItem[]): PricedLine[] =>
  lines.map(priceRemainingLine).filter(({ quantity }) => quantity > 0);
