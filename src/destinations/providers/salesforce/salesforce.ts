import type { MakeRequest } from '../../../delivery/transport.ts';
import { InputError } from '../../../platform/errors.ts';
import { systemClock } from '../../../platform/time.ts';
import { canWriteAmounts } from '../crm/currency.ts';
import type { Contact } from '../crm/contact.ts';
import { type CrmAdapter, createCrmSender } from '../crm/send.ts';
import { type ProviderContext, defineProvider } from '../provider.ts';
import type { CrmReader } from '../read-back.ts';
import { Api, MAX_SUBREQUESTS, type Connection, MAX_COLLECTION_RECORDS, SetupChangedError } from './api.ts';
import { eraseContacts } from './erase.ts';
import { assertOrgReady, inspectOrg, loadOrg, type Org, formatSetupSteps } from './org.ts';
import { findOrders, findSubscriptions } from './read-back.ts';
import { salesforceSettings } from './settings.ts';
import { writeBatch, writeOrdersWithoutBuyer } from './write-batch.ts';
import type { BuyerRules } from '../crm/resolve-contacts.ts';

const BUYER_RULES: BuyerRules = {
  identifiesBy: ['email', 'phone', 'customer'],
  writesOrdersWithoutBuyer: true,
};

function createCrmAdapter(
  connection: Connection,
  context: ProviderContext,
): CrmAdapter & { reader: CrmReader } {
  /**
   * Runs `task` with the cached org metadata. On SetupChangedError it reloads the metadata, which either reports
   * the setup steps or allows one retry.
   */
  async function runWithOrg<Result>(
    request: MakeRequest,
    entries: Contact['entries'],
    task: (api: Api, org: Org) => Promise<Result>,
  ): Promise<Result> {
    const api = new Api(connection, request);
    try {
      const org = await loadOrg(api, context);
      // A replay may follow the activation of a currency that the cached metadata lacks.
      const bypassCache = entries.some(
        ({ event, purchase }) => event.isReplay && purchase && !canWriteAmounts(purchase, org.currencies),
      );
      return await task(api, bypassCache ? await loadOrg(api, context, { bypassCache }) : org);
    } catch (error) {
      if (!(error instanceof SetupChangedError)) throw error;
      return task(api, await loadOrg(api, context, { bypassCache: true }));
    }
  }
  return {
    identifiesBy: BUYER_RULES.identifiesBy,
    write: (contacts, { request, setEventResult: reportResult }) =>
      runWithOrg(
        request,
        contacts.flatMap(({ entries }) => entries),
        (api, org) => writeBatch(api, org, context, contacts, reportResult),
      ),
    writeOrdersWithoutBuyer: (entries, { request, setEventResult: reportResult }) =>
      runWithOrg(request, entries, (api, org) =>
        writeOrdersWithoutBuyer(api, org, context, entries, reportResult),
      ),
    reader: {
      findOrders: (shop, orders, request) =>
        runWithOrg(request, [], (api, org) => findOrders(api, org, shop, orders)),
      findSubscriptions: (customers, request) =>
        runWithOrg(request, [], (api, org) => findSubscriptions(api, org, customers)),
    },
    erase: (contacts, request) => runWithOrg(request, [], (api, org) => eraseContacts(api, org, contacts)),
  };
}

export const salesforce = defineProvider({
  label: 'Salesforce',
  settings: salesforceSettings,
  addresses: ['instanceUrl', 'apiOrigin'],
  buyerRules: BUYER_RULES,
  secrets: ['clientSecret'],
  // Salesforce limits requests per day and concurrent long-running requests, but has no per-second rate limit.
  limits: () => ({
    batchSize: MAX_SUBREQUESTS * MAX_COLLECTION_RECORDS,
    batchBytes: 8_000_000,
    ratePerSecond: null,
    concurrency: 1,
  }),

  async connect(settings, request) {
    const api = new Api({ settings, clock: systemClock }, request);
    const inspection = await inspectOrg(api);
    if (inspection.setupSteps.length > 0)
      throw new InputError(
        `instanceUrl: the credentials are valid, but the org setup is incomplete. ${formatSetupSteps(inspection)}`,
      );
    if (inspection.settingErrors.length > 0) throw new InputError(inspection.settingErrors.join('; '));
    return { account: (await api.session()).orgId, currencies: inspection.org.currencies };
  },

  open(settings, context) {
    const connection: Connection = { settings, clock: context.clock };
    const { reader, ...crm } = createCrmAdapter(connection, context);
    return {
      send: createCrmSender(crm, settings, context),
      reader,
      async test(_sample, request) {
        // The last request is shown to the user, and the SOAP request for the currency has the access token in its body.
        const inspection = await inspectOrg(new Api(connection, request), { readCurrencies: false });
        assertOrgReady(inspection);
        if (inspection.settingErrors.length > 0)
          return { type: 'rejected', reason: inspection.settingErrors.join('; ') };
        const { stages, takesQueries } = inspection.org;
        const { open, won, lost } = stages;
        const caveat = takesQueries
          ? ''
          : ' Queries are rejected, so contacts that Tidemark did not create will not be found.';
        return {
          type: 'delivered',
          note: `Signed in, and found the fields and permissions. Carts will be "${open}", and orders "${won}" or "${lost}".${caveat} Nothing was written.`,
        };
      },
    };
  },
});
