import { z } from 'zod';
import { currencyCodeSchema } from '../crm/currency.ts';
import type { Api } from './api.ts';

export const CURRENCY_FIELD = 'CurrencyIsoCode';

export const picklistValuesSchema = z.array(z.object({ value: z.string(), active: z.boolean() })).catch([]);

/**
 * Returns the org's currency codes, or an empty list if they cannot be read. `currencyField` exists only in a
 * multi-currency org. Any other org reports its currency through the SOAP API.
 */
export async function fetchCurrencies(
  api: Api,
  currencyField: { picklistValues: z.infer<typeof picklistValuesSchema> } | undefined,
): Promise<string[]> {
  const codes = currencyField
    ? currencyField.picklistValues.filter(({ active }) => active).map(({ value }) => value)
    : [/<orgDefaultCurrencyIsoCode>(\w+)</.exec(await api.sendSoapRequest('<getUserInfo/>'))?.[1]];
  return codes.flatMap((code) => currencyCodeSchema.safeParse(code).data ?? []);
}
