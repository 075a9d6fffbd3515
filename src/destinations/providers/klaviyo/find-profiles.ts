// Each batch first looks up the existing profiles. A profile can be deleted or merged in Klaviyo at any time, and
// an event for a deleted profile id is accepted and then dropped.
import { z } from 'zod';
import { splitBySize } from '../../../platform/split-by-size.ts';
import { MINUTE } from '../../../platform/time.ts';
import type { Contact, ContactKeys } from '../crm/contact.ts';
import { sendWithBisection } from '../crm/bisect.ts';
import { isErasedBuyer } from '../crm/erasure.ts';
import { isUnsupportedStatus } from '../crm/responses.ts';
import { type Api, parseResponseData } from './api.ts';

const FILTER_LIMITS = { items: 100, size: 6000 };
/** The maximum time to wait for a bulk job to create its profiles. */
const BULK_JOB_TIMEOUT_MS = 15 * MINUTE;

const optionalString = z.string().nullish();

const details = {
  first_name: optionalString,
  last_name: optionalString,
  locale: optionalString,
  organization: optionalString,
};

const FIELDS = [
  'email',
  'phone_number',
  'external_id',
  'subscriptions',
  'updated',
  'location',
  ...Object.keys(details),
];
const WITH_SUBSCRIPTIONS = { 'additional-fields[profile]': 'subscriptions' };

const channelSchema = z
  .object({
    marketing: z
      .object({
        consent: optionalString,
        consent_timestamp: optionalString,
        last_updated: optionalString,
        suppression: z.array(z.object({ reason: optionalString, timestamp: optionalString })).nullish(),
      })
      .nullish(),
  })
  .nullish();

export const profileSchema = z
  .object({
    id: z.string(),
    attributes: z
      .object({
        email: optionalString.transform((email) => email?.toLowerCase()).optional(),
        phone_number: optionalString,
        external_id: optionalString,
        subscriptions: z.object({ email: channelSchema, sms: channelSchema }).nullish(),
        updated: optionalString,
        location: z.object({ address1: optionalString, city: optionalString }).nullish(),
        ...details,
      })
      .default({}),
  })
  .transform(({ id, attributes }) => ({ id, ...attributes }));

export type Profile = z.output<typeof profileSchema>;

type Identifier = 'id' | 'email' | 'phone_number' | 'external_id';

/** The profiles fetched during one batch, indexed by identifier. */
export class ProfileCache {
  readonly #api: Api;
  readonly #profilesByIdentifier = new Map<string, Profile>();
  #canSearch = true;

  constructor(api: Api) {
    this.#api = api;
  }

  /** False after a search was rejected. A profile that is not in the cache may then still exist. */
  get canSearch(): boolean {
    return this.#canSearch;
  }

  getProfile(identifier: Identifier, value: string | null | undefined): Profile | undefined {
    return value ? this.#profilesByIdentifier.get(`${identifier}:${value}`) : undefined;
  }

  /**
   * Returns the cached profile for `remoteId`, else for `key`. Bulk jobs return no ids, so they store `key` as
   * `external_id`.
   */
  getWrittenProfile({ key, remoteId }: ContactKeys): Profile | undefined {
    return this.getProfile('id', remoteId) ?? this.getProfile('external_id', key);
  }

  async fetchProfiles(identifier: Identifier, values: (string | null | undefined)[]): Promise<void> {
    if (!this.#canSearch) return;
    const uncachedValues = new Set(
      values.flatMap((value) => (value && !this.getProfile(identifier, value) ? value : [])),
    );
    const filters = splitBySize(
      [...uncachedValues],
      FILTER_LIMITS,
      (value) => encodeURIComponent(`"${value}",`).length,
    );
    await Promise.all(
      filters.map((filter) => sendWithBisection(filter, (chunk) => this.#searchProfiles(identifier, chunk))),
    );
  }

  async fetchWrittenProfiles(contactKeys: ContactKeys[]): Promise<void> {
    const listMissingKeys = (): ContactKeys[] => contactKeys.filter((keys) => !this.getWrittenProfile(keys));
    await this.fetchProfiles(
      'id',
      listMissingKeys().map(({ remoteId }) => remoteId),
    );
    await this.fetchProfiles(
      'external_id',
      listMissingKeys().map(({ key }) => key),
    );
    for (const { remoteId } of this.#canSearch ? [] : listMissingKeys())
      await this.#importProfile('id', remoteId);
  }

  /** Fetches the profiles of `contacts`, and the profiles that have their email addresses or phone numbers. */
  async fetchContactProfiles(contacts: Contact[]): Promise<void> {
    await this.fetchProfiles(
      'email',
      contacts.map(({ allValues }) => allValues.email),
    );
    const isResolved = ({ allValues, hasNewEmail, remoteId }: Contact): boolean => {
      const emailOwner = this.getProfile('email', allValues.email);
      return emailOwner !== undefined && !hasNewEmail && (remoteId ?? emailOwner.id) === emailOwner.id;
    };
    await this.fetchWrittenProfiles([
      ...contacts.filter((contact) => contact.writtenAt && !isResolved(contact)),
      ...contacts.flatMap(({ duplicates }) => duplicates),
    ]);
    await this.fetchProfiles(
      'phone_number',
      contacts
        .map((contact) => (isResolved(contact) ? contact.changes : contact.allValues))
        .flatMap(({ phone, fallbackPhone }) => [phone, fallbackPhone]),
    );
    if (this.#canSearch) return;
    for (const { allValues, identifyingPhone } of contacts.filter(
      (contact) => !this.getWrittenProfile(contact) && !isErasedBuyer(contact),
    ))
      await (allValues.email
        ? this.#importProfile('email', allValues.email)
        : this.#importProfile('phone_number', identifyingPhone));
  }

  /**
   * Resolves a profile with a write-only key. Importing only an identifier modifies no profile, but creates one for
   * an unknown address.
   */
  async #importProfile(identifier: Identifier, value: string | null | undefined): Promise<void> {
    if (!value) return;
    const resource =
      identifier === 'id' ? { id: value, attributes: {} } : { attributes: { [identifier]: value } };
    const query = `?${new URLSearchParams(WITH_SUBSCRIPTIONS).toString()}`;
    const response = await this.#api.post('profile-import', { type: 'profile', ...resource }, query);
    if (!response.rejection)
      this.#addProfile({ ...parseResponseData(response, profileSchema), [identifier]: value });
  }

  #addProfile(profile: Profile): void {
    for (const name of ['id', 'email', 'phone_number', 'external_id'] as const)
      if (profile[name]) this.#profilesByIdentifier.set(`${name}:${profile[name]}`, profile);
  }

  /** Searches by `identifier`. An email address or phone number that is rejected with HTTP 400 matches no profile. */
  async #searchProfiles(identifier: Identifier, values: string[]) {
    const query = new URLSearchParams({
      filter: `any(${identifier},${JSON.stringify(values)})`,
      'fields[profile]': FIELDS.join(),
      ...WITH_SUBSCRIPTIONS,
      'page[size]': String(FILTER_LIMITS.items),
    });
    const response = await this.#api.get('profiles', `?${query.toString()}`);
    if (response.rejection?.status === 400 && ['email', 'phone_number'].includes(identifier))
      return response.rejection;
    if (response.rejection && isUnsupportedStatus(response.rejection.status)) this.#canSearch = false;
    else for (const profile of parseResponseData(response, z.array(profileSchema))) this.#addProfile(profile);
    return null;
  }
}

/** Returns true if `writtenAt` is within `BULK_JOB_TIMEOUT_MS` of `now`, so the profile may not be searchable yet. */
export const isJobPossiblyPending = ({ writtenAt }: ContactKeys, now: Date): boolean =>
  writtenAt !== null && now.getTime() - writtenAt.getTime() < BULK_JOB_TIMEOUT_MS;

export const PROFILE_PENDING_RESULT = {
  type: 'retryable',
  reason: 'the Klaviyo import job for the buyer’s profile is still pending',
} as const;
