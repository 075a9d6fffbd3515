import { z } from 'zod';
import type { MockResponse } from '../../loopback-server.ts';
import type { Account } from './account.ts';
import { buildBatchResponse, createValidationError, parseBody } from './responses.ts';

const statusInput = z.object({
  subscriptionId: z.int(),
  statusState: z.enum(['SUBSCRIBED', 'UNSUBSCRIBED', 'NOT_SPECIFIED']),
  channel: z.literal('EMAIL'),
  legalBasis: z.string().optional(),
  legalBasisExplanation: z.string().optional(),
});

const statusesInput = z.object({
  inputs: z.array(statusInput.extend({ subscriberIdString: z.string() })).max(100),
});

const serializeStatus = (
  account: Account,
  email: string,
  { id, name }: { id: string; name: string },
): object => ({
  subscriberIdString: email,
  subscriptionId: Number(id),
  channel: 'EMAIL',
  status: 'NOT_SPECIFIED',
  timestamp: account.now(),
  ...account.subscriptions.get(email.toLowerCase())?.get(name),
});

/** Sets a subscription status. Subscribing overrides any earlier unsubscribe. GDPR accounts require `legalBasis`. */
function setStatus(account: Account, email: string, input: z.output<typeof statusInput>): object {
  const type = account.subscriptionTypes.find(({ id }) => Number(id) === input.subscriptionId);
  if (!type) throw createValidationError(`Subscription type ${input.subscriptionId} not found`);
  if (!input.legalBasis || !input.legalBasisExplanation)
    throw createValidationError('legalBasis and legalBasisExplanation are required');
  const { statusState: status, legalBasisExplanation } = input;
  account.setSubscription(email, type.name, { status, legalBasisExplanation });
  return serializeStatus(account, email, type);
}

export function readStatuses(account: Account, email: string): MockResponse {
  const results = account.subscriptionTypes.map((type) => serializeStatus(account, email, type));
  return buildBatchResponse(200, account.now(), results);
}

export function readBatchStatuses(account: Account, body: unknown): MockResponse {
  const { inputs } = parseBody(z.object({ inputs: z.array(z.string()).max(100) }), body);
  const results = inputs.map((email) => ({
    subscriberIdString: email,
    statuses: account.subscriptionTypes.map((type) => serializeStatus(account, email, type)),
  }));
  return buildBatchResponse(200, account.now(), results);
}

export const listSubscriptionTypes = (account: Account): MockResponse =>
  buildBatchResponse(200, account.now(), account.subscriptionTypes);

/** Calls `write` for each input. An address in `failingSubscribers` gets an entry in `errors` with HTTP 200. */
function writeEachSubscriber<Input extends { subscriberIdString: string }>(
  account: Account,
  inputs: Input[],
  write: (input: Input) => object[],
): MockResponse {
  const isFailing = ({ subscriberIdString }: Input): boolean =>
    account.failingSubscribers.has(subscriberIdString.toLowerCase());
  const errors = inputs
    .filter(isFailing)
    .map(() => createValidationError('The status was not updated').toBatchError());
  const results = inputs.filter((input) => !isFailing(input)).flatMap(write);
  return { ...buildBatchResponse(200, account.now(), results, errors), status: 200 };
}

export const writeStatus = (account: Account, email: string, body: unknown): MockResponse =>
  writeEachSubscriber(account, [{ subscriberIdString: email }], () => [
    setStatus(account, email, parseBody(statusInput, body)),
  ]);

export const unsubscribeFromAll = (account: Account, email: string): MockResponse =>
  writeEachSubscriber(account, [{ subscriberIdString: email }], () =>
    account.subscriptionTypes.map((type) => {
      account.setSubscription(email, type.name, { status: 'UNSUBSCRIBED' });
      return serializeStatus(account, email, type);
    }),
  );

export const writeStatuses = (account: Account, body: unknown): MockResponse =>
  writeEachSubscriber(account, parseBody(statusesInput, body).inputs, (input) => [
    setStatus(account, input.subscriberIdString, input),
  ]);
