import type { Batch } from '../../../delivery/transport.ts';
import type { EventResult } from '../../../delivery/delivery-result.ts';
import type { Contact, ContactKeys } from '../crm/contact.ts';
import { type CrmAdapter, createCrmSender } from '../crm/send.ts';
import { defineProvider } from '../provider.ts';
import { Api } from './api.ts';
import { checkAccess, checkKey } from './check-key.ts';
import { isJobPossiblyPending, ProfileCache, PROFILE_PENDING_RESULT } from './find-profiles.ts';
import { type ProfileMatch, matchProfile } from './match-profiles.ts';
import { createThrottle } from './throttle.ts';
import { createReader } from './read-back.ts';
import { releaseEmails } from './release-emails.ts';
import { sendConsent } from './send-consent.ts';
import { sendEvents, type SendResult } from './send-events.ts';
import { type KlaviyoSettings, klaviyoSettings } from './settings.ts';
import { applyTypedFields } from './typed-fields.ts';
import { writeProfiles } from './write-profiles.ts';
import type { BuyerRules } from '../crm/resolve-contacts.ts';

const BUYER_RULES: BuyerRules = { identifiesBy: ['email', 'phone'], writesOrdersWithoutBuyer: false };

function buildEventResult(
  { failure, notes, profile: { id } }: ProfileMatch,
  sent: SendResult | undefined,
): EventResult {
  const failureResult = sent ? sent.rejectedResult : failure;
  if (failureResult) return failureResult;
  const events = [...Map.groupBy(sent?.events ?? [], ({ metric }) => metric)].map(([metric, { length }]) =>
    length > 1 ? `${length} × ${metric}` : metric,
  );
  const backfillNotes = sent?.events.some(({ isBackfill }) => isBackfill)
    ? ['sent as history, which starts no flow']
    : [];
  return {
    type: 'delivered',
    note: [['Profile', ...events].join(', '), ...backfillNotes, ...notes].join('; '),
    link: id && `https://www.klaviyo.com/profile/${encodeURIComponent(id)}`,
  };
}

async function writeBatch(
  api: Api,
  contacts: Contact[],
  {
    answer: reportResult,
    settings,
    now,
  }: { answer: Batch['setEventResult']; settings: KlaviyoSettings; now: Date },
): Promise<void> {
  applyTypedFields(contacts, settings.fields);
  const profiles = new ProfileCache(api);
  const releaseFailures = await releaseEmails(api, contacts, now);
  await profiles.fetchContactProfiles(contacts);
  const matches: ProfileMatch[] = [];
  for (const contact of contacts) {
    const failure = releaseFailures.get(contact);
    matches.push(
      failure
        ? { contact, profile: {}, notes: [], failure }
        : await matchProfile(api, profiles, contact, now),
    );
  }
  const listValidMatches = (): ProfileMatch[] => matches.filter(({ failure }) => !failure);

  await writeProfiles(api, profiles, listValidMatches(), now);
  const written = listValidMatches();
  // Consent is sent before the events, because the flows that they trigger check the buyer's consent.
  await sendConsent(api, matches, settings.listId, now);
  const sent = await sendEvents(
    api,
    written.filter(({ isWithdrawalRejected }) => !isWithdrawalRejected),
    { now, settings },
  );
  for (const match of matches)
    for (const { event } of match.contact.entries)
      reportResult(event, buildEventResult(match, sent.get(event)));
}

async function eraseProfiles(api: Api, contacts: ContactKeys[], now: Date): Promise<EventResult> {
  const profiles = new ProfileCache(api);
  await profiles.fetchWrittenProfiles(contacts);
  if (
    contacts.some(
      (keys) => !keys.remoteId && !profiles.getWrittenProfile(keys) && isJobPossiblyPending(keys, now),
    )
  )
    return PROFILE_PENDING_RESULT;
  const ids = new Set(contacts.flatMap((keys) => profiles.getWrittenProfile(keys)?.id ?? []));
  if (ids.size === 0)
    return { type: 'skipped', reason: 'the profile that Tidemark wrote was not found in Klaviyo' };
  for (const id of ids) {
    const { rejection } = await api.post('data-privacy-deletion-jobs', {
      type: 'data-privacy-deletion-job',
      attributes: { profile: { data: { type: 'profile', id, attributes: {} } } },
    });
    if (rejection) return rejection.rejectedResult;
  }
  return { type: 'delivered', note: 'Asked Klaviyo to delete the profile' };
}

export const klaviyo = defineProvider({
  label: 'Klaviyo',
  settings: klaviyoSettings,
  addresses: ['apiOrigin'],
  buyerRules: BUYER_RULES,
  secrets: ['apiKey'],
  // `ratePerSecond` only smooths the request rate. `throttle.ts` enforces Klaviyo's per-endpoint limits.
  limits: () => ({ batchSize: 1000, batchBytes: 4_000_000, ratePerSecond: 70, concurrency: 1 }),
  connect: (settings, request) => checkKey(new Api(settings, request, createThrottle()), settings),
  open(settings, context) {
    const { clock } = context;
    const throttle = createThrottle();
    const crm: CrmAdapter = {
      identifiesBy: BUYER_RULES.identifiesBy,
      write: (contacts, { request, setEventResult: reportResult }) =>
        writeBatch(new Api(settings, request, throttle), contacts, {
          answer: reportResult,
          settings,
          now: clock.now(),
        }),
      erase: (contacts, request) =>
        eraseProfiles(new Api(settings, request, throttle), contacts, clock.now()),
    };
    return {
      send: createCrmSender(crm, settings, context),
      reader: createReader((request) => new Api(settings, request, throttle)),
      async test(_sample, request) {
        await checkAccess(new Api(settings, request, throttle));
        return { type: 'delivered', note: 'The key can send events and use profiles. Nothing was written.' };
      },
    };
  },
});
