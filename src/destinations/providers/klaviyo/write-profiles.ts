import { omitBlankValues } from '../crm/normalize.ts';
import type { RejectedResult } from '../crm/bisect.ts';
import { type Api, parseResponseData, formatRejectionReason, type Rejection } from './api.ts';
import { isJobPossiblyPending, type ProfileCache, profileSchema } from './find-profiles.ts';
import type { ProfileMatch } from './match-profiles.ts';
import { buildAttributes, computeAttributeChanges, type ProfileAttributes } from './profile-attributes.ts';

/** Up to this many profiles are written individually, which is synchronous and returns the id for the log link. */
const MAX_INDIVIDUAL_WRITES = 25;

interface Write {
  match: ProfileMatch;
  attributes: ProfileAttributes;
}

const buildProfileResource = ({ match, attributes }: Write): object => ({
  type: 'profile',
  id: match.profile.id,
  attributes,
});

export const buildProfileJob = (writes: Write[]): object => ({
  type: 'profile-bulk-import-job',
  attributes: { profiles: { data: writes.map(buildProfileResource) } },
});

/**
 * Removes `phone_number` from `attributes` and returns true, unless it is absent or is the profile's only
 * identifier.
 */
function omitPhone({ match, attributes }: Write): boolean {
  if (!attributes.phone_number || !(match.profile.id ?? attributes.email)) return false;
  delete attributes.phone_number;
  match.notes.push('omitted the phone number, which is invalid or belongs to another profile');
  return true;
}

function buildProfileWrite(match: ProfileMatch, profiles: ProfileCache): Write {
  const { contact, profile } = match;
  const shouldWriteEmail =
    !contact.hasEmailConflict && (contact.hasNewEmail || !profile.email) && contact.email !== profile.email;
  const attributes: ProfileAttributes = profile.id
    ? {
        ...computeAttributeChanges(match),
        ...omitBlankValues({ email: shouldWriteEmail ? contact.email : null }),
      }
    : {
        ...buildAttributes(contact.allValues),
        ...omitBlankValues({ email: contact.allValues.email }),
        external_id: contact.key,
      };
  const write = { match, attributes };
  // `phone_number` is an identifier, so one that is in use would fail the write or update the wrong profile.
  const phoneOwner = profiles.getProfile('phone_number', attributes.phone_number);
  if (phoneOwner ? phoneOwner.id !== profile.id : contact.sharesPhone) omitPhone(write);
  return write;
}

function markWritten({ match, attributes: { email, phone_number } }: Write, id = match.profile.id): void {
  const { contact, profile } = match;
  const hasKey = [contact, ...contact.duplicates].some(({ key }) => key === profile.external_id);
  const isKnown = hasKey || profile.id === contact.remoteId;
  match.profile = { ...profile, ...omitBlankValues({ id, email, phone_number }) };
  contact.markWritten(id ?? null, profile.id ? (isKnown ? 'key' : 'other') : 'created');
}

/** Sets `match.failure`. A new profile with an invalid email address is skipped, because a retry cannot succeed. */
function recordWriteFailure({ match }: Write, rejectedResult: RejectedResult): void {
  const isInvalidEmail = !match.profile.id && rejectedResult.reason === formatRejectionReason('email', 400);
  match.failure = isInvalidEmail
    ? {
        type: 'skipped',
        reason: 'Klaviyo rejected the buyer’s email address',
        responseBody: rejectedResult.responseBody,
      }
    : rejectedResult;
}

/** Removes `email` from an update that conflicts with another profile. Returns false if there is no such conflict. */
function omitConflictingEmail({ match, attributes }: Write, { duplicateProfileId }: Rejection): boolean {
  if (!match.profile.id || !duplicateProfileId || !attributes.email) return false;
  delete attributes.email;
  match.contact.hasEmailConflict = true;
  return true;
}

async function writeProfile(api: Api, write: Write): Promise<void> {
  const response = await api.post('profile-import', buildProfileResource(write));
  if (!response.rejection) markWritten(write, parseResponseData(response, profileSchema).id);
  else if (omitPhone(write)) await writeProfile(api, write);
  else if (omitConflictingEmail(write, response.rejection)) await writeProfile(api, write);
  else recordWriteFailure(write, response.rejection.rejectedResult);
}

async function writeProfilesInBulk(api: Api, writes: Write[]): Promise<void> {
  const rejectedWrites = await api.postJob('profile-bulk-import-jobs', writes, buildProfileJob);
  const retryWrites: Write[] = [];
  for (const write of writes) {
    const rejectedResult = rejectedWrites.get(write);
    if (!rejectedResult) markWritten(write);
    else if (omitPhone(write)) retryWrites.push(write);
    else recordWriteFailure(write, rejectedResult);
  }
  if (retryWrites.length > 0) await writeProfilesInBulk(api, retryWrites);
}

/** Creates or updates the profiles of `matches`, and sets `failure` on each match whose write fails. */
export async function writeProfiles(
  api: Api,
  profiles: ProfileCache,
  matches: ProfileMatch[],
  now: Date,
): Promise<void> {
  const { due = [], unchanged = [] } = Object.groupBy(
    matches.map((match) => buildProfileWrite(match, profiles)),
    ({ attributes }) => (Object.keys(attributes).length > 0 ? 'due' : 'unchanged'),
  );
  for (const write of unchanged) markWritten(write);

  const needsIndividualWrite = ({ match: { contact, profile }, attributes }: Write): boolean => {
    // Only an individual write reports a conflict on a new email address, or on a phone number that could not be
    // searched.
    if ((profile.id && attributes.email) || (!profiles.canSearch && attributes.phone_number)) return true;
    // An individual write must not precede a pending bulk job that contains older details.
    const hasPendingJob = contact.remoteId === null && isJobPossiblyPending(contact, now);
    return due.length <= MAX_INDIVIDUAL_WRITES && !hasPendingJob;
  };
  const { singly = [], inBulk = [] } = Object.groupBy(due, (write) =>
    needsIndividualWrite(write) ? 'singly' : 'inBulk',
  );
  for (const write of singly) await writeProfile(api, write);
  await writeProfilesInBulk(api, inBulk);
}
