// Email consent. HubSpot stores it per address and subscription type, independently of contacts.
import { z } from 'zod';
import { splitIntoChunks } from '../../../platform/split-by-size.ts';
import { DAY } from '../../../platform/time.ts';
import type { Contact } from '../crm/contact.ts';
import type { RejectedResult } from '../crm/bisect.ts';
import { isUnsupportedStatus } from '../crm/responses.ts';
import {
  API_VERSION,
  type ApiRequest,
  type Client,
  errorSchema,
  runConcurrently,
  isMissingScopeError,
  toRejectedResult,
  throwMissingScopes,
} from './client.ts';
import type { Api } from './contacts.ts';
import { type ContactLookup, findContacts } from './find-contacts.ts';
import { MAX_BATCH_INPUTS } from './objects.ts';

export const CONSENT_SCOPE = 'communication_preferences.read_write';
const BATCH_SCOPE = 'communication_preferences.statuses.batch.write';
const PATH = `/communication-preferences/${API_VERSION}`;
const WITHDRAWAL_PREFIX = 'Unsubscribed in Shopify at ';

const typesSchema = z.object({
  results: z.array(
    z.object({
      id: z.coerce.number(),
      name: z.string(),
      purpose: z.string().nullish(),
      isActive: z.boolean().default(true),
      isDefault: z.boolean().default(false),
      isInternal: z.boolean().default(false),
    }),
  ),
});

const statusesSchema = z.object({
  results: z.array(
    z.object({
      subscriptionId: z.coerce.number(),
      status: z.string(),
      timestamp: z.string().default(''),
      legalBasisExplanation: z.string().nullish(),
    }),
  ),
});

/** A response with HTTP 200 can still report errors. */
const responseErrorsSchema = z.object({
  errors: z.array(errorSchema.catch(errorSchema.parse({}))).nullish(),
  numErrors: z.number().nullish(),
});

function getResponseError({
  errors,
  numErrors,
}: z.infer<typeof responseErrorsSchema>): RejectedResult | undefined {
  const error = errors?.[0] ?? (numErrors ? errorSchema.parse({}) : undefined);
  return error && toRejectedResult(error);
}

export const listTypesRequest = { path: `${PATH}/definitions`, scope: CONSENT_SCOPE, isOptional: true };

type SubscriptionType = z.infer<typeof typesSchema>['results'][number];

const isMarketingType = ({ purpose, name }: SubscriptionType): boolean =>
  /marketing/i.test(purpose?.trim() ? purpose : name);

/** A custom type often has no `purpose`, so only internal, sales and service types are known to send no marketing. */
const canSendMarketing = (type: SubscriptionType): boolean =>
  isMarketingType(type) || !(type.isInternal || /sales|service/i.test(type.purpose ?? ''));

/**
 * Returns the ids of the active types that a withdrawal applies to, and the id of the type that a subscription
 * applies to. If `name` is not null, both are the type with that name.
 */
export async function fetchSubscriptionTypeIds(
  client: Client,
  name: string | null,
): Promise<{ withdrawalTypeIds: number[]; subscriptionTypeId: number | undefined }> {
  const response = await client.sendRequest(listTypesRequest, typesSchema);
  if (isMissingScopeError(response)) throwMissingScopes(client, [CONSENT_SCOPE]);
  if (response.error && !isUnsupportedStatus(response.status))
    client.abortDelivery({ ...toRejectedResult(response.error), type: 'unavailable' });
  const types = (response.error ? [] : response.body.results)
    .filter((type) => type.isActive && (name === null ? canSendMarketing(type) : type.name === name))
    .sort((a, b) => Number(b.isDefault) - Number(a.isDefault) || a.id - b.id);
  return {
    withdrawalTypeIds: types.map(({ id }) => id),
    subscriptionTypeId: types.find((type) => name !== null || isMarketingType(type))?.id,
  };
}

export const TYPE_NOT_FOUND_MESSAGE =
  'HubSpot has no active subscription type with the configured name. ' +
  'Set subscriptionType to a name from Settings > Marketing > Email > Subscription Types.';

/** The delivery log note on success, or the rejected result. */
export type ConsentResult = string | RejectedResult;

interface ConsentChange {
  contact: Contact;
  address: string;
  at: number;
}

const buildStatusBody = (subscriptionId: number, isSubscribed: boolean, at: number): object => ({
  subscriptionId,
  channel: 'EMAIL',
  statusState: isSubscribed ? 'SUBSCRIBED' : 'UNSUBSCRIBED',
  legalBasis: 'CONSENT_WITH_NOTICE',
  legalBasisExplanation:
    (isSubscribed ? 'Subscribed in Shopify at ' : WITHDRAWAL_PREFIX) + new Date(at).toISOString(),
});

export const buildStatusPath = (address: string): string => `${PATH}/statuses/${encodeURIComponent(address)}`;

async function sendStatusWrite(client: Client, request: ApiRequest): Promise<RejectedResult | undefined> {
  const response = await client.sendRequest(request, responseErrorsSchema);
  return response.error ? toRejectedResult(response.error) : getResponseError(response.body);
}

const setStatus = (client: Client, address: string, body: object): Promise<RejectedResult | undefined> =>
  sendStatusWrite(client, { path: buildStatusPath(address), body, scope: CONSENT_SCOPE });

function unsubscribeFromAll(client: Client, address: string): Promise<RejectedResult | undefined> {
  const path = `${buildStatusPath(address)}/unsubscribe-all?channel=EMAIL`;
  return sendStatusWrite(client, { path, body: {}, scope: CONSENT_SCOPE, isOptional: true });
}

/**
 * Returns one withdrawal per address, including the contact's primary address, which receives marketing email and
 * may differ from the shop's. An address that changed its owner loses the previous owner's subscription.
 */
async function listWithdrawals({ objects }: Api, contacts: Contact[]): Promise<ConsentChange[]> {
  const withdrawals = contacts.flatMap((contact) => {
    const { consent, remoteId, allValues, duplicates } = contact;
    const lookups: ContactLookup[] = [{ remoteId, email: allValues.email }, ...duplicates];
    return consent.email?.isSubscribed === false ? { ...consent.email, contact, lookups } : [];
  });
  const found = await findContacts(
    objects,
    withdrawals.flatMap(({ lookups }) => lookups),
  );
  const expiredSubscriptions = contacts.flatMap((contact) => {
    const at = contact.previousEmailOwner?.subscribedAt;
    return at && contact.email && !contact.consent.email ? { contact, address: contact.email, at } : [];
  });
  return withdrawals
    .flatMap(({ contact, at, address: sourceAddress, lookups }) => {
      const primaryAddresses = lookups.map((lookup) => found.get(lookup)?.properties.email?.toLowerCase());
      const addresses = new Set([sourceAddress, contact.email, ...primaryAddresses]);
      return [...addresses].flatMap((address) => (address ? { contact, address, at } : []));
    })
    .concat(expiredSubscriptions);
}

function toSubscriptionChange(contact: Contact): ConsentChange | [] {
  const consent = contact.consent.email;
  const address = consent?.address ?? contact.email;
  const hasAddress = contact.remoteId && !contact.hasEmailConflict;
  return consent?.isSubscribed && address && hasAddress ? { contact, address, at: consent.at } : [];
}

/** Subscribes `address` unless HubSpot has an unsubscribe later than `at`, which the subscription would override. */
async function subscribeAddress(
  client: Client,
  typeId: number | undefined,
  { contact, address, at }: ConsentChange,
): Promise<ConsentResult> {
  if (typeId === undefined) return 'sent no subscription, since HubSpot lists no type for marketing';
  const response = await client.sendRequest(
    { path: `${buildStatusPath(address)}?channel=EMAIL`, scope: CONSENT_SCOPE, isOptional: true },
    statusesSchema.extend(responseErrorsSchema.shape),
  );
  if (response.error && !isUnsupportedStatus(response.status)) return toRejectedResult(response.error);
  const responseError = response.error ? undefined : getResponseError(response.body);
  if (responseError) return responseError;
  const isStatusUnavailable = response.error && !(response.status === 404 && response.error.message);
  if (isStatusUnavailable && contact.version.getTime() - at > DAY)
    return 'sent no subscription, since HubSpot does not say whether the buyer has unsubscribed since';
  const currentStatus = response.error
    ? undefined
    : response.body.results.find(({ subscriptionId }) => subscriptionId === typeId);
  if (currentStatus?.status === 'UNSUBSCRIBED') {
    const [, withdrawnAt] = currentStatus.legalBasisExplanation?.split(WITHDRAWAL_PREFIX) ?? [];
    if (!(at > Date.parse(withdrawnAt ?? currentStatus.timestamp)))
      return 'kept the later unsubscribe that HubSpot has';
  }
  return (await setStatus(client, address, buildStatusBody(typeId, true, at))) ?? 'subscribed the address';
}

const rejectForMissingType = (changes: ConsentChange[]): Map<Contact, ConsentResult> =>
  new Map(changes.map(({ contact }) => [contact, { type: 'rejected', reason: TYPE_NOT_FOUND_MESSAGE }]));

export class SubscriptionWriter {
  readonly #typeName: string | null;
  /** Only Marketing Hub Enterprise accounts have `BATCH_SCOPE`. */
  #canBatch = true;

  constructor(typeName: string | null) {
    this.#typeName = typeName;
  }

  /** Sends the email withdrawals of `contacts`, which need not exist in HubSpot. */
  async sendWithdrawals(api: Api, contacts: Contact[]): Promise<Map<Contact, ConsentResult>> {
    const { client } = api;
    const withdrawals = await listWithdrawals(api, contacts);
    const results = new Map<Contact, ConsentResult>();
    if (withdrawals.length === 0) return results;
    const { withdrawalTypeIds: typeIds } = await fetchSubscriptionTypeIds(client, this.#typeName);
    if (typeIds.length === 0 && this.#typeName !== null) return rejectForMissingType(withdrawals);

    // Grouped by contact, because a withdrawal is marked as sent only after all of its addresses are unsubscribed.
    const byContact = [...Map.groupBy(withdrawals, ({ contact }) => contact).values()];
    for (const groups of splitIntoChunks(byContact, MAX_BATCH_INPUTS)) {
      const chunk = groups.flat();
      const rejectedContacts = await this.#unsubscribeAddresses(client, typeIds, chunk);
      for (const { contact } of chunk) {
        results.set(contact, rejectedContacts.get(contact) ?? 'unsubscribed the address');
        if (!rejectedContacts.has(contact)) contact.markConsentSent('email', { includesNewEmail: true });
      }
    }
    return results;
  }

  /** Sends the email subscriptions of those `contacts` that were written. */
  async sendSubscriptions({ client }: Api, contacts: Contact[]): Promise<Map<Contact, ConsentResult>> {
    const subscriptions = contacts.flatMap(toSubscriptionChange);
    const results = new Map<Contact, ConsentResult>();
    if (subscriptions.length === 0) return results;
    const { subscriptionTypeId: typeId } = await fetchSubscriptionTypeIds(client, this.#typeName);
    if (typeId === undefined && this.#typeName !== null) return rejectForMissingType(subscriptions);
    await runConcurrently(subscriptions, async (change) => {
      const result = await subscribeAddress(client, typeId, change);
      results.set(change.contact, result);
      if (typeof result === 'string') change.contact.markConsentSent('email');
    });
    return results;
  }

  /** Unsubscribes each address from `typeIds`, or from all email if `typeIds` is empty. */
  async #unsubscribeAddresses(
    client: Client,
    typeIds: number[],
    changes: ConsentChange[],
  ): Promise<Map<Contact, RejectedResult>> {
    const remainingTypeIds: number[] = [];
    for (const typeId of typeIds)
      if (!(await this.#tryBatchUnsubscribe(client, typeId, changes))) remainingTypeIds.push(typeId);
    const rejectedContacts = new Map<Contact, RejectedResult>();
    await runConcurrently(changes, async ({ contact, address, at }) => {
      const rejectedResults = typeIds.length === 0 ? [await unsubscribeFromAll(client, address)] : [];
      for (const typeId of remainingTypeIds)
        rejectedResults.push(await setStatus(client, address, buildStatusBody(typeId, false, at)));
      const rejectedResult = rejectedResults.find(Boolean);
      if (rejectedResult) rejectedContacts.set(contact, rejectedResult);
    });
    return rejectedContacts;
  }

  async #tryBatchUnsubscribe(client: Client, typeId: number, changes: ConsentChange[]): Promise<boolean> {
    if (!this.#canBatch || changes.length === 1) return false;
    const inputs = changes.map(({ address, at }) => ({
      subscriberIdString: address,
      ...buildStatusBody(typeId, false, at),
    }));
    const request = {
      path: `${PATH}/statuses/batch/write`,
      body: { inputs },
      scope: BATCH_SCOPE,
      isOptional: true,
    };
    const response = await client.sendRequest(request, responseErrorsSchema);
    if (response.error && isUnsupportedStatus(response.status)) this.#canBatch = false;
    return !response.error && !getResponseError(response.body);
  }
}
