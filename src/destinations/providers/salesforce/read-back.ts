// Reads opportunities and email opt-outs back from Salesforce for a verification.
import { DeliveryAbortError } from '../../../delivery/delivery-result.ts';
import type { CustomerConsent, OrderAmounts } from '../../../shopify/partial-records.ts';
import { buildRecordKey } from '../crm/parse-event.ts';
import { listUnsubscribedEmails, toDecimalString } from '../crm/read-back-values.ts';
import type { CrmOrder, CrmSubscription } from '../read-back.ts';
import type { Api } from './api.ts';
import { CURRENCY_FIELD } from './currencies.ts';
import type { Org } from './org.ts';
import { buildInLookup, runQueries } from './query.ts';
import { EXTERNAL_ID_FIELD, findField, OPT_OUT_FIELD, toExternalId } from './values.ts';

function assertQueriesAllowed({ takesQueries }: Org): void {
  if (takesQueries) return;
  throw new DeliveryAbortError({
    type: 'revoked',
    reason: 'the org rejects SOQL queries',
    fix: 'Grant the Run As user API Enabled and Read on Contact and Opportunity (Setup > Permission Sets), and allow /query in any proxy.',
  });
}

/** Returns the opportunities of `orders`. Only a won opportunity counts as revenue. */
export async function findOrders(
  api: Api,
  org: Org,
  shop: string,
  orders: OrderAmounts[],
): Promise<CrmOrder[]> {
  assertQueriesAllowed(org);
  const orderIdsByKey = new Map(
    orders.map(({ id }) => [toExternalId(buildRecordKey(shop, 'order', id)), id]),
  );
  const hasCurrencyField = findField(org.Opportunity, CURRENCY_FIELD) !== undefined;
  const fields = [
    'Id',
    EXTERNAL_ID_FIELD,
    'Amount',
    'StageName',
    ...(hasCurrencyField ? [CURRENCY_FIELD] : []),
  ];
  const { opportunities } = await runQueries(api, {
    opportunities: [
      buildInLookup(`SELECT ${fields.join()} FROM Opportunity WHERE`, EXTERNAL_ID_FIELD, [
        ...orderIdsByKey.keys(),
      ]),
    ],
  });
  // An org can have several won stages, so any stage other than those that Tidemark writes is looked up.
  const knownStages = new Set<unknown>(Object.values(org.stages));
  const { wonStages } = await runQueries(api, {
    wonStages: [
      buildInLookup(
        'SELECT Id,ApiName FROM OpportunityStage WHERE IsWon = true AND',
        'ApiName',
        opportunities.flatMap(({ StageName }) => (knownStages.has(StageName) ? [] : String(StageName))),
      ),
    ],
  });
  const wonStageNames = new Set([org.stages.won, ...wonStages.map(({ ApiName }) => ApiName)]);
  return opportunities.flatMap((row) => {
    const orderId = orderIdsByKey.get(String(row[EXTERNAL_ID_FIELD]));
    if (orderId === undefined) return [];
    const currency = hasCurrencyField ? row[CURRENCY_FIELD] : org.currencies[0];
    return {
      orderId,
      revenue: wonStageNames.has(row.StageName) ? toDecimalString(row.Amount) : '0.00',
      currency: typeof currency === 'string' ? currency : null,
    };
  });
}

/** Returns a subscription for each unsubscribed address that is on any contact without Email Opt Out. */
export async function findSubscriptions(
  api: Api,
  org: Org,
  customers: CustomerConsent[],
): Promise<CrmSubscription[]> {
  assertQueriesAllowed(org);
  const unsubscribed = listUnsubscribedEmails(customers);
  const { contacts } = await runQueries(api, {
    contacts: [
      buildInLookup(
        `SELECT Id,Email,${OPT_OUT_FIELD} FROM Contact WHERE`,
        'Email',
        unsubscribed.map(({ email }) => email),
      ),
    ],
  });
  const subscribedEmails = new Set(
    contacts.filter((row) => row[OPT_OUT_FIELD] !== true).map(({ Email }) => String(Email).toLowerCase()),
  );
  return unsubscribed
    .filter(({ email }) => subscribedEmails.has(email))
    .map(({ customer }) => ({ customer, channel: 'email', subscribedAt: null }));
}
