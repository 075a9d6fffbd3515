// `shopify_tags` is a multi-select property, which accepts only its options, so each new tag is added as one first.
import { z } from 'zod';
import { type Clock, HOUR } from '../../../platform/time.ts';
import { API_VERSION, type Client } from './client.ts';

export const TAG_PROPERTY_NAME = 'shopify_tags';
export const CONTACT_PROPERTIES_PATH = `/crm/properties/${API_VERSION}/contacts`;
export const CONTACT_SCHEMA_SCOPE = 'crm.schemas.contacts.write';
const PATH = `${CONTACT_PROPERTIES_PATH}/${TAG_PROPERTY_NAME}`;
/** HubSpot's limit for one property. */
const MAX_OPTION_COUNT = 5000;
/** The lifetime of the cached definition, and the delay after a rejected change. */
const CACHE_TTL_MS = HOUR;

const definitionSchema = z.object({
  type: z.string(),
  options: z.array(z.looseObject({ value: z.string(), label: z.string() })).default([]),
});

type Definition = z.infer<typeof definitionSchema>;

/** A semicolon separates options in HubSpot. A Shopify tag cannot contain a comma. */
const toOptionText = (tag: string): string => tag.replaceAll(';', ',');

/** Returns the option values by lowercase label and value. Shopify's tags are case-insensitive. */
const indexOptions = (definition: Definition | null): Map<string, string> =>
  new Map(
    (['label', 'value'] as const).flatMap((field) =>
      (definition?.options ?? []).map((option) => [option[field].toLowerCase(), option.value] as const),
    ),
  );

/** The definition is cached only in memory, because tags are buyer data. */
export class TagProperty {
  readonly #clock: Clock;
  /** Null if the account lacks the property. */
  #definition: Definition | null = null;
  #expiresAt = 0;
  #isChangeRejected = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /**
   * Adds an option for each of `tags` that has none. Returns a function that converts tags to the property's value,
   * which omits those that HubSpot did not accept. It returns undefined if the account lacks the property.
   */
  async prepareOptions(
    client: Client,
    groupName: string,
    tags: string[],
  ): Promise<(contactTags: string[]) => string[] | undefined> {
    const now = this.#clock.now().getTime();
    if (now >= this.#expiresAt || (!this.#isChangeRejected && this.#listNewOptions(tags).length > 0)) {
      this.#isChangeRejected = !(await this.#addOptions(client, groupName, tags));
      this.#expiresAt = now + CACHE_TTL_MS;
    }
    const definition = this.#definition;
    // A property that the account already had may be text.
    if (definition?.type !== 'enumeration') return (contactTags) => (definition ? contactTags : undefined);
    const values = indexOptions(definition);
    return (contactTags) => [
      ...new Set(contactTags.flatMap((tag) => values.get(toOptionText(tag).toLowerCase()) ?? [])),
    ];
  }

  #listNewOptions(tags: string[]): Definition['options'] {
    const definition = this.#definition;
    if (definition && definition.type !== 'enumeration') return [];
    const values = indexOptions(definition);
    const texts = new Map(tags.map(toOptionText).map((text) => [text.toLowerCase(), text]));
    return [...texts]
      .filter(([key]) => !values.has(key))
      .slice(0, Math.max(0, MAX_OPTION_COUNT - (definition?.options.length ?? 0)))
      .map(([, text]) => ({ label: text, value: text, hidden: false }));
  }

  /** Reads the definition first, because an update replaces all options. Returns false if HubSpot rejects the change. */
  async #addOptions(client: Client, groupName: string, tags: string[]): Promise<boolean> {
    const request = { scope: CONTACT_SCHEMA_SCOPE, isOptional: true };
    const current = await client.sendRequest({ ...request, path: PATH }, definitionSchema);
    this.#definition = current.error ? null : current.body;
    const newOptions = this.#listNewOptions(tags);
    if (newOptions.length === 0) return true;
    const options = [...(this.#definition?.options ?? []), ...newOptions];
    // An enumeration needs at least one option, so the property is created with the first tags.
    const creation = {
      name: TAG_PROPERTY_NAME,
      label: 'Shopify tags',
      type: 'enumeration',
      fieldType: 'checkbox',
      groupName,
    };
    const response = await client.sendRequest(
      this.#definition
        ? { ...request, method: 'PATCH', path: PATH, body: { options } }
        : { ...request, path: CONTACT_PROPERTIES_PATH, body: { ...creation, options } },
      z.object({}),
    );
    if (!response.error) this.#definition = { type: 'enumeration', options };
    // HTTP 409 means that another destination created it concurrently, so the next batch reads it again.
    return !response.error || response.status === 409;
  }
}
