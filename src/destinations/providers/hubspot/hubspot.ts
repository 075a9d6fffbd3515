import { z } from 'zod';
import type { MakeRequest } from '../../../delivery/transport.ts';
import { systemClock } from '../../../platform/time.ts';
import type { TrackedPurchase } from '../crm/purchases.ts';
import { type CrmAdapter, createCrmSender } from '../crm/send.ts';
import { apiOriginInput, credentialInput, crmSettings } from '../crm/settings.ts';
import { defineProvider } from '../provider.ts';
import { AccountCache, fetchAccount, listCurrencies } from './account.ts';
import { Client, KEYS_PAGE } from './client.ts';
import type { Api } from './contacts.ts';
import { eraseContacts } from './erase.ts';
import { ObjectClient } from './objects.ts';
import { SlidingWindowRateLimiter } from './rate-limiter.ts';
import { createReader } from './read-back.ts';
import { RejectedValueCache } from './rejected-values.ts';
import { addSegmentProperties } from './segment-properties.ts';
import { checkScopes, checkSubscriptionType, createProperties } from './setup.ts';
import { SubscriptionWriter } from './subscriptions.ts';
import { TagProperty } from './tag-property.ts';
import { type BatchApi, writeBatch, writePurchaseEntries } from './write-batch.ts';
import type { BuyerRules } from '../crm/resolve-contacts.ts';

const BUYER_RULES: BuyerRules = { identifiesBy: ['email', 'phone'], writesOrdersWithoutBuyer: true };

export const hubspot = defineProvider({
  label: 'HubSpot',
  settings: z.strictObject({
    accessToken: credentialInput.meta({
      title: 'Service key',
      description:
        `From ${KEYS_PAGE} in HubSpot, with read and write on contacts, orders, carts and line items, ` +
        "write on the first three's schemas, and communication preferences. A private app's access token works too",
    }),
    subscriptionType: z.string().trim().min(1).max(200).nullable().default(null).meta({
      title: 'Subscription type',
      description:
        "The name of the one that email consent is written to. Without it, the account's marketing types",
    }),
    ...crmSettings,
    apiOrigin: apiOriginInput.default('https://api.hubapi.com'),
  }),
  addresses: ['apiOrigin'],
  buyerRules: BUYER_RULES,
  secrets: ['accessToken'],

  // A large `batchSize` fills the 100-input requests. `ratePerSecond` is the paid-plan limit;
  // SlidingWindowRateLimiter enforces the account's actual limit.
  limits: () => ({ batchSize: 1000, batchBytes: 8_000_000, ratePerSecond: 19, concurrency: 1 }),

  createsResources: true,
  async connect(settings, request, { isDryRun } = {}) {
    const rateLimiter = new SlidingWindowRateLimiter(systemClock);
    const client = new Client(
      { ...settings, rateLimiter, getQuotaResetTime: () => systemClock.now() },
      request,
    );
    const account = await fetchAccount(client);
    await checkScopes(client);
    await checkSubscriptionType(client, settings.subscriptionType);
    if (!isDryRun) await createProperties(client, settings.fields);
    return { account: account.portalId?.toString() ?? null, currencies: listCurrencies(account) };
  },

  open(settings, context) {
    const accountCache = new AccountCache(context);
    const connection = {
      ...settings,
      rateLimiter: new SlidingWindowRateLimiter(context.clock),
      getQuotaResetTime: () => accountCache.getQuotaResetTime(),
    };
    const rejectedValues = new RejectedValueCache();
    const tagProperty = new TagProperty(context.clock);
    const subscriptions = new SubscriptionWriter(settings.subscriptionType);
    const createApi = (request: MakeRequest): Api => {
      const client = new Client(connection, request);
      return { client, objects: new ObjectClient(client, rejectedValues) };
    };
    async function createBatchApi(
      request: MakeRequest,
      entries: { purchase: TrackedPurchase | null }[],
    ): Promise<BatchApi> {
      const api = createApi(request);
      const currencies = entries.flatMap(({ purchase }) => purchase?.data.currency ?? []);
      return { ...api, settings, account: await accountCache.load(api.client, currencies) };
    }
    const crm: CrmAdapter = {
      identifiesBy: BUYER_RULES.identifiesBy,
      async write(contacts, { request, setEventResult: reportResult }) {
        const api = await createBatchApi(
          request,
          contacts.flatMap(({ entries }) => entries),
        );
        const [accountCurrency] = listCurrencies(api.account);
        await addSegmentProperties(
          { client: api.client, fields: settings.fields, accountCurrency, tagProperty },
          context,
          contacts,
        );
        await writeBatch({ ...api, subscriptions }, contacts, reportResult);
      },
      async writeOrdersWithoutBuyer(entries, { request, setEventResult: reportResult }) {
        const api = await createBatchApi(request, entries);
        await writePurchaseEntries(
          api,
          entries.map((entry) => ({ ...entry, contact: null })),
          reportResult,
        );
      },
      erase: (contacts, request) => eraseContacts(createApi(request), contacts, settings.fields),
    };
    return {
      send: createCrmSender(crm, settings, context),
      reader: createReader(createApi, settings.subscriptionType),
      async test(_sample, request) {
        const { client } = createApi(request);
        await checkScopes(client);
        const account = await fetchAccount(client);
        const { portalId } = account;
        await context.saveCurrencies(listCurrencies(account));
        return {
          type: 'delivered',
          note: `The key opens ${portalId === null ? 'HubSpot' : `HubSpot account ${portalId}`} and has its scopes. Nothing was written`,
        };
      },
    };
  },
});
