import type { EventResult } from '../../../delivery/delivery-result.ts';
import type { Contact } from '../crm/contact.ts';
import type { Api } from './api.ts';
import { isJobPossiblyPending, PROFILE_PENDING_RESULT, ProfileCache } from './find-profiles.ts';

/**
 * Removes the address of each of `contacts` from its `previousEmailOwner`, because addresses are unique in Klaviyo.
 * Returns the failure of each contact whose address may remain there.
 */
export async function releaseEmails(
  api: Api,
  contacts: Contact[],
  now: Date,
): Promise<Map<Contact, EventResult>> {
  const profiles = new ProfileCache(api);
  await profiles.fetchWrittenProfiles(contacts.flatMap(({ previousEmailOwner }) => previousEmailOwner ?? []));
  const failures = new Map<Contact, EventResult>();
  for (const contact of contacts) {
    const { previousEmailOwner: owner, email, remoteId } = contact;
    if (!owner) continue;
    const profile = profiles.getWrittenProfile(owner);
    if (!profile && !owner.remoteId && isJobPossiblyPending(owner, now))
      failures.set(contact, PROFILE_PENDING_RESULT);
    if (profile?.email !== email || profile.id === remoteId) continue;
    // A profile requires at least one identifier.
    const externalId = (profile.external_id ?? profile.phone_number) ? undefined : owner.key;
    const attributes = { email: null, external_id: externalId };
    const { rejection } = await api.post('profile-import', { type: 'profile', id: profile.id, attributes });
    if (rejection) failures.set(contact, rejection.rejectedResult);
  }
  return failures;
}
