import { z } from 'zod';
import type { Purchase } from './parse-event.ts';

export const currencyCodeSchema = z.string().regex(/^[A-Z]{3}$/);

/**
 * Returns true if the amounts of `purchase` can be written with their currency. An empty `accountCurrencies` means
 * that the account did not report them.
 */
export const canWriteAmounts = (
  { data: { currency } }: { data: Pick<Purchase['data'], 'currency'> },
  accountCurrencies: string[],
): boolean => currency !== null && (accountCurrencies.length === 0 || accountCurrencies.includes(currency));

export const formatOmittedAmountsNote = ({ data: { currency } }: Purchase): string =>
  currency === null
    ? 'Omitted the amounts, because the record has no currency'
    : `Omitted the amounts, because the account lacks the currency ${currency}`;
