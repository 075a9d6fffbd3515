import type { EventResult } from '../../../delivery/delivery-result.ts';
import { type Contact, NO_CONTACT_TO_UNSUBSCRIBE_REASON } from '../crm/contact.ts';
import { isErasedBuyer } from '../crm/erasure.ts';
import type { Api } from './api.ts';
import {
  isJobPossiblyPending,
  type Profile,
  type ProfileCache,
  PROFILE_PENDING_RESULT,
} from './find-profiles.ts';

/** The processing state of one contact during a batch. */
export interface ProfileMatch {
  contact: Contact;
  /** The known profile attributes. `id` is undefined until Klaviyo has created the profile. */
  profile: Partial<Profile>;
  /** The result to report if the contact's events cannot be written. */
  failure?: EventResult;
  /** True if Klaviyo rejected the email withdrawal. No event may be sent, because it could trigger a flow. */
  isWithdrawalRejected?: boolean;
  /** Delivery log notes on actions and omitted values. */
  notes: string[];
}

/** Selects the profile to write, and sets `hasEmailConflict` if a profile that must not be merged has the new address. */
function selectProfile(
  contact: Contact,
  profiles: ProfileCache,
  ownProfiles: Profile[],
): Profile | undefined {
  const { email } = contact.allValues;
  const byEmail = profiles.getProfile('email', email);
  const [ownProfile] = ownProfiles;
  if (!ownProfile) {
    const byPhone = profiles.getProfile('phone_number', contact.identifyingPhone);
    return byEmail ?? (email && byPhone?.email ? undefined : byPhone);
  }
  if (!byEmail || !(contact.hasNewEmail || !ownProfile.email)) return ownProfile;
  // Prefer the duplicate that already has the new address, because a merge releases an address asynchronously.
  if (ownProfiles.some(({ id }) => id === byEmail.id)) return byEmail;
  contact.hasEmailConflict = true;
  return ownProfile;
}

async function mergeProfiles(api: Api, match: ProfileMatch, otherIds: string[]): Promise<void> {
  const { id } = match.profile;
  for (const source of new Set(otherIds.filter((other) => other !== id))) {
    const { rejection } = await api.post('profile-merge', {
      type: 'profile-merge',
      id,
      relationships: { profiles: { data: [{ type: 'profile', id: source }] } },
    });
    if (!rejection) match.notes.push('merged two profiles');
    else
      match.contact.mergeFailure = {
        ...rejection.rejectedResult,
        reason: `Klaviyo rejected the merge of two profiles (HTTP ${rejection.status})`,
      };
  }
  match.contact.markMerged();
}

/** Finds the profile of `contact` and merges the buyer's other profiles into it. */
export async function matchProfile(
  api: Api,
  profiles: ProfileCache,
  contact: Contact,
  now: Date,
): Promise<ProfileMatch> {
  const { duplicates, remoteId } = contact;
  const writtenProfile = profiles.getWrittenProfile(contact);
  const ownProfiles = [contact, ...duplicates].flatMap((keys) => profiles.getWrittenProfile(keys) ?? []);
  const match: ProfileMatch = {
    contact,
    profile: selectProfile(contact, profiles, ownProfiles) ?? {},
    notes: [],
  };

  // Writing by an email address that the profile does not have would create a duplicate profile.
  const requiresProfileId =
    contact.hasNewEmail || contact.email !== contact.allValues.email || !contact.allValues.email;
  const isProfilePending =
    !writtenProfile &&
    (!match.profile.id || contact.hasNewEmail) &&
    requiresProfileId &&
    isJobPossiblyPending(contact, now);
  const isDuplicatePending = duplicates.some(
    (keys) => !keys.remoteId && !profiles.getWrittenProfile(keys) && isJobPossiblyPending(keys, now),
  );
  if ((isProfilePending && !remoteId) || isDuplicatePending)
    return { ...match, failure: PROFILE_PENDING_RESULT };
  if (isProfilePending && remoteId && !match.profile.id && profiles.canSearch)
    match.profile = { id: remoteId };

  // A profile may exist without being found if the key cannot search, or if its import job is pending.
  const isKnownAbsent = profiles.canSearch && !isJobPossiblyPending(contact, now);
  if (!match.profile.id && (isErasedBuyer(contact) || (contact.requiresContact && isKnownAbsent)))
    match.failure = { type: 'skipped', reason: NO_CONTACT_TO_UNSUBSCRIBE_REASON };
  else if (!match.profile.id && !contact.allValues.email && !contact.identifyingPhone)
    match.failure = {
      type: 'skipped',
      reason: 'the buyer has no profile, and no valid email address or phone number of their own',
    };
  else
    await mergeProfiles(
      api,
      match,
      ownProfiles.map(({ id }) => id),
    );
  return match;
}
