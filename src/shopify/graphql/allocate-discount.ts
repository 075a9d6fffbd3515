import type { LineItem } from '../records.ts';
import { money } from '../wire-values.ts';

/** Amounts are scaled to integers with this many decimals, the most that a currency has. */
const SCALE = 3;

function toScaledInteger(amount: string): bigint {
  const [integerPart = '0', fraction = ''] = amount.split('.');
  return BigInt(integerPart + fraction.padEnd(SCALE, '0').slice(0, SCALE));
}

function formatScaledInteger(value: bigint): string {
  const digits = String(value).padStart(SCALE + 1, '0');
  return money.parse(`${digits.slice(0, -SCALE)}.${digits.slice(-SCALE)}`);
}

const clampToZero = (value: bigint): bigint => (value > 0n ? value : 0n);

/**
 * Sets the `allocatedDiscount` of a checkout's `lines`. The order-wide discount is the amount by which they exceed
 * `subtotalPrice`, and is split in proportion to their values, as Shopify does. The shares sum to it exactly.
 */
export function allocateOrderDiscount(lines: LineItem[], subtotalPrice: string | null): LineItem[] {
  const entries = lines.map((line) => {
    const discount = clampToZero(toScaledInteger(line.totalDiscount ?? '0'));
    const value = clampToZero(toScaledInteger(line.price ?? '0') * BigInt(line.quantity) - discount);
    return { line, discount, value };
  });
  let remainingValue = entries.reduce((sum, { value }) => sum + value, 0n);
  let remainingDiscount = subtotalPrice ? clampToZero(remainingValue - toScaledInteger(subtotalPrice)) : 0n;
  const roundingUnit = remainingDiscount % 10n === 0n ? 10n : 1n;
  return entries.map(({ line, discount, value }) => {
    const share =
      value > 0n ? ((remainingDiscount * value) / remainingValue / roundingUnit) * roundingUnit : 0n;
    remainingValue -= value;
    remainingDiscount -= share;
    return { ...line, allocatedDiscount: formatScaledInteger(discount + share) };
  });
}
