const countDecimals = (amount: string): number =>
  amount.includes('.') ? amount.length - amount.indexOf('.') - 1 : 0;

/** Adds two decimal strings exactly. The result has the larger scale of `a` and `b`, and at least 2 decimals. */
export function addDecimals(a: string, b: string): string {
  const decimals = Math.max(2, countDecimals(a), countDecimals(b));
  const toScaledInteger = (amount: string): bigint =>
    BigInt(amount.replace('.', '') + '0'.repeat(decimals - countDecimals(amount)));
  const sum = toScaledInteger(a) + toScaledInteger(b);
  const digits = String(sum < 0n ? -sum : sum).padStart(decimals + 1, '0');
  return `${sum < 0n ? '-' : ''}${digits.slice(0, -decimals)}.${digits.slice(-decimals)}`;
}
