import { DateTime } from 'luxon';

/** Formats the decimal string `amount` exactly, with the digits of `currency` or more if it has them. */
export const formatMoney = (amount: string, currency: string) =>
  `${new Intl.NumberFormat('en', {
    minimumFractionDigits: /^[A-Z]{3}$/.test(currency)
      ? new Intl.NumberFormat('en', { style: 'currency', currency }).resolvedOptions().minimumFractionDigits
      : 2,
    maximumFractionDigits: 20,
  }).format(amount as Intl.StringNumericLiteral)} ${currency}`;

/** Formats `day`, which has the format `YYYY-MM-DD`. */
export const formatDay = (day: string, format = 'd LLL yyyy') =>
  DateTime.fromISO(day, { zone: 'utc', locale: 'en' }).toFormat(format);
