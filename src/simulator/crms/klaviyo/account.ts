// The state of a Klaviyo account, and the identity resolution of profile writes.
import type { CrmContents, StoredPurchase } from '../mock-crm.ts';
import { EventIndex } from './event-index.ts';

export interface Marketing {
  consent: 'SUBSCRIBED' | 'UNSUBSCRIBED';
  at: number;
}

export interface Attributes extends Record<string, unknown> {
  email?: string | null;
  phone_number?: string | null;
  external_id?: string | null;
}

export interface ProfileWrite {
  id?: string;
  attributes: Attributes;
}

export interface KlaviyoEvent {
  metric: string;
  uniqueId: string;
  time: string;
  value: number | undefined;
  currency: string | undefined;
  properties: Record<string, unknown>;
  startsFlows: boolean;
}

export interface KlaviyoProfile {
  id: string;
  attributes: Attributes;
  marketing: { email?: Marketing; sms?: Marketing };
  lists: Set<string>;
  /** Keyed by metric and unique id. */
  events: Map<string, KlaviyoEvent>;
}

/** In order of precedence. */
const IDENTIFIERS = ['external_id', 'email', 'phone_number'] as const;

const PURCHASE_METRICS = new Map<string, [StoredPurchase['kind'], idProperty: string]>([
  ['Placed Order', ['order', 'OrderId']],
  ['Started Checkout', ['checkout', 'CheckoutId']],
]);

const isObject = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const toStringOrNull = (value: unknown): string | null => (typeof value === 'string' ? value : null);

/** Returns the value of `placedEvent` net of the order's refunds among `events`, or 0 if the order is cancelled. */
function computeOrderRevenue(
  events: KlaviyoProfile['events'],
  { uniqueId, value = 0 }: KlaviyoEvent,
): number {
  if (events.has(`Cancelled Order:${uniqueId}`)) return 0;
  const revenue = events
    .values()
    .filter((event) => event.metric === 'Refunded Order' && `${event.uniqueId}/`.startsWith(`${uniqueId}/`))
    .reduce((total, refund) => total - (refund.value ?? 0), value);
  return Math.round(revenue * 100) / 100 || 0;
}

export class KlaviyoAccount {
  readonly profiles = new Map<string, KlaviyoProfile>();
  /** The currency of the account's reports. If undefined, the account resource omits it. */
  preferredCurrency: string | undefined;
  /** The names of the metrics that have received an event. */
  readonly metrics = new Set<string>();
  readonly eventIndex = new EventIndex(this.profiles);
  readonly lists = new Set<string>();
  /** The reason for each write that was accepted with 202 and then dropped. */
  readonly dropped: string[] = [];
  readonly #byIdentifier = new Map<string, KlaviyoProfile>();
  #profileCount = 0;

  find(identifier: string, value: string | null | undefined): KlaviyoProfile | undefined {
    if (!value) return undefined;
    return identifier === 'id' ? this.profiles.get(value) : this.#byIdentifier.get(`${identifier}:${value}`);
  }

  /**
   * Upserts the profile that matches the first known identifier, and overwrites its other identifiers, including
   * `email`.
   */
  upsert({ id, attributes }: ProfileWrite): KlaviyoProfile | { duplicateId: string } | { missingId: string } {
    const matchingProfiles = IDENTIFIERS.flatMap((name) => this.find(name, attributes[name]) ?? []);
    const existingProfile = id === undefined ? matchingProfiles[0] : this.profiles.get(id);
    if (id !== undefined && !existingProfile) return { missingId: id };
    const duplicate = matchingProfiles.find((candidate) => candidate !== existingProfile);
    if (duplicate) return { duplicateId: duplicate.id };

    const profile = existingProfile ?? this.#create();
    this.#unindex(profile);
    // SMS consent belongs to the number, so replacing the number drops it.
    const { phone_number: phone = profile.attributes.phone_number } = attributes;
    if (phone !== profile.attributes.phone_number) delete profile.marketing.sms;
    for (const [name, value] of Object.entries(attributes)) {
      const before = profile.attributes[name];
      profile.attributes[name] = isObject(before) && isObject(value) ? { ...before, ...value } : value;
    }
    for (const key of this.#listIndexKeys(profile)) this.#byIdentifier.set(key, profile);
    return profile;
  }

  /** Upserts for an asynchronous job. The response is already sent, so a failure is only appended to `dropped`. */
  upsertOrDrop(write: ProfileWrite): KlaviyoProfile | undefined {
    const result = this.upsert(write);
    if ('id' in result) return result;
    this.dropped.push(
      'missingId' in result ? 'no profile has its id' : 'its identifiers are on two profiles',
    );
    return undefined;
  }

  /** Stores `event`, unless the profile has one with the same `metric` and `uniqueId`. */
  recordEvent(profile: KlaviyoProfile, event: KlaviyoEvent): void {
    const key = `${event.metric}:${event.uniqueId}`;
    this.metrics.add(event.metric);
    if (profile.events.has(key)) return;
    profile.events.set(key, event);
    this.eventIndex.addEvent(profile.id, key, event);
  }

  merge(targetId: string, sourceId: string): void {
    const [target, source] = [this.profiles.get(targetId), this.profiles.get(sourceId)];
    if (!target || !source) return;
    this.delete(sourceId);
    this.upsert({ id: targetId, attributes: { ...source.attributes, ...target.attributes } });
    for (const event of source.events.values()) this.recordEvent(target, event);
    for (const channel of ['email', 'sms'] as const) {
      const sourceMarketing = source.marketing[channel];
      if (sourceMarketing && sourceMarketing.at > (target.marketing[channel]?.at ?? 0))
        target.marketing[channel] = sourceMarketing;
    }
  }

  delete(id: string): void {
    const profile = this.profiles.get(id);
    if (profile) this.#unindex(profile);
    this.profiles.delete(id);
  }

  getContents(): CrmContents {
    const profiles = [...this.profiles.values()];
    return {
      contacts: profiles.map(({ id, attributes, marketing: { email } }) => ({
        id,
        email: attributes.email ?? null,
        phone: attributes.phone_number ?? null,
        firstName: toStringOrNull(attributes.first_name),
        lastName: toStringOrNull(attributes.last_name),
        consent: email ? (email.consent === 'SUBSCRIBED' ? 'subscribed' : 'unsubscribed') : null,
      })),
      purchases: profiles.flatMap(({ id: contactId, events }) =>
        [...events.values()].flatMap((event) => {
          const { metric, properties, value = 0 } = event;
          const [kind, idProperty] = PURCHASE_METRICS.get(metric) ?? [];
          if (!kind) return [];
          const [shop, id] = [String(properties.Shop), String(properties[idProperty ?? ''])];
          return {
            kind,
            shop,
            id,
            contactId,
            total: value,
            revenue: kind === 'order' ? computeOrderRevenue(events, event) : 0,
          };
        }),
      ),
    };
  }

  #create(): KlaviyoProfile {
    const id = `01K${String(++this.#profileCount).padStart(23, '0')}`;
    const profile = { id, attributes: {}, marketing: {}, lists: new Set<string>(), events: new Map() };
    this.profiles.set(id, profile);
    return profile;
  }

  #listIndexKeys({ attributes }: KlaviyoProfile): string[] {
    return IDENTIFIERS.flatMap((name) => (attributes[name] ? `${name}:${attributes[name]}` : []));
  }

  #unindex(profile: KlaviyoProfile): void {
    for (const key of this.#listIndexKeys(profile)) this.#byIdentifier.delete(key);
  }
}
