// Value conversions shared by the CRM readers.
import type { CustomerConsent } from '../../../shopify/partial-records.ts';
import { normalizeEmail } from './normalize.ts';

/** Returns `amount` as a decimal string with 2 to 4 fraction digits, or null if it is empty or not numeric. */
export function toDecimalString(amount: unknown): string | null {
  const value = typeof amount === 'string' && amount.trim() !== '' ? Number(amount) : amount;
  if (typeof value !== 'number' || !(Math.abs(value) < Number.MAX_SAFE_INTEGER)) return null;
  // The first rounding prevents "-0.00" for a floating-point remainder.
  return Number(value.toFixed(4))
    .toFixed(4)
    .replace(/0{1,2}$/, '');
}

/** Returns each of `customers` whose `emailMarketing` is `unsubscribed`, with the normalized address. */
export const listUnsubscribedEmails = (
  customers: CustomerConsent[],
): { customer: CustomerConsent; email: string }[] =>
  customers.flatMap((customer) => {
    const email = normalizeEmail(customer.email);
    return email && customer.emailMarketing === 'unsubscribed' ? { customer, email } : [];
  });
