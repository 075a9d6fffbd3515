import { DateTime } from 'luxon';
import { z } from 'zod';
import { DAY, HOUR, MINUTE, addMilliseconds } from '../../../platform/time.ts';
import { currencyCodeSchema } from '../crm/currency.ts';
import type { ProviderContext } from '../provider.ts';
import { API_VERSION, type Client } from './client.ts';
import { fetchPipeline, pipelineSchema } from './pipeline.ts';

const STATE_KEY = 'HubSpot account';
const TYPE_IDS = { contacts: '0-1', orders: '0-123', carts: '0-142' };

const accountSchema = z.object({
  portalId: z.int().nullable().catch(null),
  timeZone: z.string().catch(''),
  companyCurrency: currencyCodeSchema.nullable().catch(null),
  additionalCurrencies: z.array(currencyCodeSchema).catch([]),
  // Validated because `uiDomain` is used in links and `apiOrigin` may be an untrusted server.
  uiDomain: z
    .string()
    .regex(/^app[a-z0-9-]*\.hubspot\.com$/)
    .catch('app.hubspot.com'),
});

const cachedAccountSchema = accountSchema.extend({
  readAt: z.number(),
  /** Undefined in an entry of version 0.2.0, which has no currencies either. */
  pipeline: pipelineSchema.nullable().optional(),
});

export type CachedAccount = z.infer<typeof cachedAccountSchema>;

export type Account = z.infer<typeof accountSchema>;

export const listCurrencies = ({ companyCurrency, additionalCurrencies }: Account): string[] =>
  companyCurrency ? [companyCurrency, ...additionalCurrencies] : [];

/** Fetches the account details. Returns defaults if they are unavailable; deliveries then have no link. */
export async function fetchAccount(client: Client): Promise<Account> {
  const request = { path: `/account-info/${API_VERSION}/details`, scope: 'oauth', isOptional: true };
  const response = await client.sendRequest(request, accountSchema);
  return response.error ? accountSchema.parse({}) : response.body;
}

/** Caches the account details for one day, so they remain available when the daily quota is exceeded. */
export class AccountCache {
  readonly #context: Pick<ProviderContext, 'memory' | 'clock' | 'saveCurrencies'>;
  #cached: CachedAccount | undefined;

  constructor(context: Pick<ProviderContext, 'memory' | 'clock' | 'saveCurrencies'>) {
    this.#context = context;
  }

  /** Also reloads the account if it lacks one of `requiredCurrencies`, which an administrator may have added since. */
  async load(client: Client, requiredCurrencies: string[]): Promise<CachedAccount> {
    const { memory, clock, saveCurrencies } = this.#context;
    const now = clock.now().getTime();
    this.#cached ??= (await memory.read(cachedAccountSchema, [STATE_KEY])).get(STATE_KEY);
    const currencies = this.#cached ? listCurrencies(this.#cached) : [];
    const lacksCurrency =
      currencies.length > 0 && requiredCurrencies.some((code) => !currencies.includes(code));
    if (this.#cached?.pipeline === undefined || now - this.#cached.readAt > DAY || lacksCurrency) {
      this.#cached = { ...(await fetchAccount(client)), pipeline: await fetchPipeline(client), readAt: now };
      await memory.write(new Map([[STATE_KEY, this.#cached]]));
      await saveCurrencies(listCurrencies(this.#cached));
    }
    return this.#cached;
  }

  /**
   * Returns the next midnight in the account's time zone. In the first hour of a day it returns now + 10 minutes,
   * to allow for clock skew.
   */
  getQuotaResetTime(): Date {
    const now = this.#context.clock.now();
    const today = DateTime.fromJSDate(now, { zone: this.#cached?.timeZone ?? '' }).startOf('day');
    if (!today.isValid) return addMilliseconds(now, HOUR);
    if (now.getTime() - today.toMillis() < HOUR) return addMilliseconds(now, 10 * MINUTE);
    return today.plus({ days: 1 }).toJSDate();
  }
}

export const buildRecordUrl = (
  { uiDomain, portalId }: Account,
  type: keyof typeof TYPE_IDS,
  id: string,
): string | undefined =>
  portalId === null
    ? undefined
    : `https://${uiDomain}/contacts/${portalId}/record/${TYPE_IDS[type]}/${encodeURIComponent(id)}`;
