import { splitIntoChunks } from '../../../platform/split-by-size.ts';
import { DAY, MINUTE, SECOND } from '../../../platform/time.ts';
import { type Channel, CHANNELS } from '../../../shopify/records.ts';
import type { Contact } from '../crm/contact.ts';
import type { RejectedResult } from '../crm/bisect.ts';
import { isErasedBuyer } from '../crm/erasure.ts';
import type { Api } from './api.ts';
import type { ProfileMatch } from './match-profiles.ts';

const SUBSCRIBE_BATCH_SIZE = 1000;
const UNSUBSCRIBE_BATCH_SIZE = 100;
/** Klaviyo accepts `consented_at` only if it is in the past by Klaviyo's clock. */
const CLOCK_MARGIN_MS = 5 * SECOND;
/** An unsubscribe whose timestamp is within this tolerance of a request by Tidemark is attributed to it. */
const SAME_REQUEST_TOLERANCE_MS = 2 * MINUTE;

const IDENTIFIERS = { email: 'email', sms: 'phone_number' } as const;
const CHANNEL_LABELS = { email: 'email', sms: 'SMS' };

interface ConsentChange {
  match: ProfileMatch;
  channel: Channel;
  consent: NonNullable<Contact['consent'][Channel]>;
  address: string;
}

const buildProfileResource = ({ channel, address }: ConsentChange, marketing: object): object => ({
  type: 'profile',
  attributes: { [IDENTIFIERS[channel]]: address, subscriptions: { [channel]: { marketing } } },
});

function recordConsentSent({ match, channel }: ConsentChange, note: string): void {
  const { contact, isWithdrawalRejected } = match;
  if (!isWithdrawalRejected) contact.markConsentSent(channel, { includesNewEmail: contact.hasEmailConflict });
  match.notes.push(`${note} ${CHANNEL_LABELS[channel]}`);
}

function recordConsentFailure({ match, channel }: ConsentChange, rejectedResult: RejectedResult): void {
  // An account with no sending number for the country rejects SMS subscribes and unsubscribes, and sends no SMS
  // there.
  if (channel === 'sms') match.notes.push('Klaviyo rejected the SMS consent for this number');
  else match.failure ??= rejectedResult;
}

async function unsubscribeProfiles(api: Api, changes: ConsentChange[]): Promise<void> {
  for (const job of splitIntoChunks(changes, UNSUBSCRIBE_BATCH_SIZE)) {
    for (const { match, channel } of job) match.contact.markWithdrawalRequested(channel);
    // Without a list relationship, the unsubscribe applies to all lists.
    const rejectedChanges = await api.postJob('profile-subscription-bulk-delete-jobs', job, (chunk) => ({
      type: 'profile-subscription-bulk-delete-job',
      attributes: {
        profiles: { data: chunk.map((change) => buildProfileResource(change, { consent: 'UNSUBSCRIBED' })) },
      },
    }));
    for (const { match, channel } of rejectedChanges.keys())
      match.isWithdrawalRejected ||= channel === 'email';
    for (const change of job) {
      const rejectedResult = rejectedChanges.get(change);
      if (rejectedResult) recordConsentFailure(change, rejectedResult);
      else recordConsentSent(change, 'unsubscribed from');
    }
  }
}

/**
 * Returns how to subscribe a profile. Subscribing removes all suppressions, so any later than `consent.at` are
 * checked first.
 */
function selectSubscribeMode({ match, channel, consent }: ConsentChange, listId: string | null, now: number) {
  const marketing = match.profile.subscriptions?.[channel]?.marketing;
  const suppressions = marketing?.suppression?.length
    ? marketing.suppression
    : marketing?.consent === 'UNSUBSCRIBED'
      ? [{ reason: 'UNSUBSCRIBE', timestamp: marketing.last_updated }]
      : [];
  const sentAt = consent.last?.isSubscribed === false ? (consent.last.sentAt ?? 0) : 0;
  const requestTimes = [sentAt, ...(match.contact.withdrawalRequestTimes?.[channel] ?? [])];
  const suppressionTimes = suppressions.map(({ reason, timestamp }) => {
    const at = timestamp ? Date.parse(timestamp) : now;
    return {
      at,
      isFromTidemark:
        reason === 'UNSUBSCRIBE' &&
        requestTimes.some((time) => Math.abs(at - time) < SAME_REQUEST_TOLERANCE_MS),
    };
  });
  if (suppressionTimes.some(({ at, isFromTidemark }) => at >= consent.at && !isFromTidemark)) return 'never';
  if (marketing?.consent === 'SUBSCRIBED' && !listId) return 'needless';
  // A backdated subscription triggers no flow, and is rejected if Klaviyo has an unsubscribe after `consented_at`.
  if (consent.isHistory) return 'dated';
  const isRecent = listId !== null && now - consent.at < DAY;
  return isRecent || suppressionTimes.some(({ at }) => at >= consent.at - CLOCK_MARGIN_MS) ? 'live' : 'dated';
}

async function subscribeProfiles(
  api: Api,
  changes: ConsentChange[],
  listId: string | null,
  now: number,
): Promise<void> {
  const changesByMode = Object.groupBy(changes, (change) => selectSubscribeMode(change, listId, now));
  for (const change of changesByMode.never ?? [])
    recordConsentSent(change, 'Klaviyo has a later suppression of');
  for (const change of changesByMode.needless ?? []) recordConsentSent(change, 'already subscribed to');
  for (const mode of ['live', 'dated'] as const) {
    const buildMarketingConsent = ({ consent }: ConsentChange): object => ({
      consent: 'SUBSCRIBED',
      consented_at: mode === 'dated' ? new Date(Math.min(consent.at, now - CLOCK_MARGIN_MS)) : undefined,
    });
    for (const job of splitIntoChunks(changesByMode[mode] ?? [], SUBSCRIBE_BATCH_SIZE)) {
      const rejectedChanges = await api.postJob('profile-subscription-bulk-create-jobs', job, (chunk) => ({
        type: 'profile-subscription-bulk-create-job',
        attributes: {
          custom_source: 'Shopify, through Tidemark',
          historical_import: mode === 'dated',
          profiles: {
            data: chunk.map((change) => buildProfileResource(change, buildMarketingConsent(change))),
          },
        },
        relationships: listId ? { list: { data: { type: 'list', id: listId } } } : undefined,
      }));
      for (const change of job) {
        const rejectedResult = rejectedChanges.get(change);
        if (!rejectedResult) recordConsentSent(change, 'subscribed to');
        else if (rejectedResult.responseBody?.includes('backdated consent'))
          recordConsentSent(change, 'Klaviyo keeps its own consent for');
        else recordConsentFailure(change, rejectedResult);
      }
    }
  }
}

/** Returns the addresses to unsubscribe. Unsubscribing an unknown address creates a profile for it. */
function listWithdrawalAddresses({ contact, profile, failure }: ProfileMatch, channel: Channel): string[] {
  const profileAddress = profile[IDENTIFIERS[channel]];
  const sourceAddress = contact.consent[channel]?.address;
  const isSkipped = contact.requiresContact && failure?.type === 'skipped';
  const canCreateProfile = failure?.type !== 'retryable' && !isErasedBuyer(contact) && !isSkipped;
  const addresses =
    channel === 'email' && contact.hasEmailConflict
      ? [profileAddress, sourceAddress ?? contact.email]
      : [profileAddress ?? (canCreateProfile ? sourceAddress : null)];
  return [...new Set(addresses.flatMap((address) => address ?? []))];
}

/** Sends the pending consent of `matches`. An unsubscribe is sent even if the profile write failed. */
export async function sendConsent(
  api: Api,
  matches: ProfileMatch[],
  listId: string | null,
  now: Date,
): Promise<void> {
  for (const channel of CHANNELS) {
    const changes = matches.flatMap((match): ConsentChange[] => {
      const consent = match.contact.consent[channel];
      const profileAddress = match.profile[IDENTIFIERS[channel]];
      if (!consent) return [];
      // A subscription applies only to `consent.address`. A withdrawal applies to the profile's current address.
      if (consent.isSubscribed)
        return profileAddress && profileAddress === consent.address && !match.failure
          ? [{ match, channel, consent, address: profileAddress }]
          : [];
      return listWithdrawalAddresses(match, channel).map((address) => ({ match, channel, consent, address }));
    });
    await unsubscribeProfiles(
      api,
      changes.filter(({ consent }) => !consent.isSubscribed),
    );
    await subscribeProfiles(
      api,
      changes.filter(({ consent }) => consent.isSubscribed),
      listId,
      now.getTime(),
    );
  }
}
