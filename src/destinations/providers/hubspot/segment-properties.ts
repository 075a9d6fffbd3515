// The segment properties are optional: an account at its custom property limit gets those that fit.
import { z } from 'zod';
import { DAY } from '../../../platform/time.ts';
import type { Contact } from '../crm/contact.ts';
import type { Fields } from '../crm/fields.ts';
import { addSegmentFields, buildSegmentProperties } from '../crm/segments.ts';
import type { ProviderContext } from '../provider.ts';
import type { Client } from './client.ts';
import { KEY_PROPERTY_NAME, listMappedProperties } from './properties.ts';
import {
  CONTACT_PROPERTIES_PATH,
  CONTACT_SCHEMA_SCOPE,
  TAG_PROPERTY_NAME,
  type TagProperty,
} from './tag-property.ts';

const STATE_KEY = 'HubSpot segment properties';
const REQUEST = { path: CONTACT_PROPERTIES_PATH, scope: CONTACT_SCHEMA_SCOPE, isOptional: true };

const DEFINITIONS = [
  { name: 'shopify_total_spent', label: 'Shopify total spent', type: 'number', fieldType: 'number' },
  { name: 'shopify_order_count', label: 'Shopify order count', type: 'number', fieldType: 'number' },
  { name: 'shopify_last_order_at', label: 'Shopify last order date', type: 'datetime', fieldType: 'date' },
];

const propertiesSchema = z.object({
  results: z.array(z.object({ name: z.string(), groupName: z.string().optional() })),
});
const cachedNamesSchema = z.object({
  names: z.array(z.string()),
  groupName: z.string().optional(),
  readAt: z.number(),
});

/** Creates the missing segment properties. Returns the names of those that exist, and their group. */
async function createSegmentProperties(client: Client): Promise<{ names: string[]; groupName: string }> {
  const response = await client.sendRequest(REQUEST, propertiesSchema);
  const existingProperties = response.error ? [] : response.body.results;
  const groupName =
    existingProperties.find(({ name }) => name === KEY_PROPERTY_NAME)?.groupName ?? 'contactinformation';
  const names: string[] = [];
  for (const definition of DEFINITIONS) {
    if (!existingProperties.some(({ name }) => name === definition.name)) {
      const request = { ...REQUEST, body: { ...definition, groupName } };
      const creation = await client.sendRequest(request, z.object({}));
      if (creation.error && creation.status !== 409) continue;
    }
    names.push(definition.name);
  }
  return { names, groupName };
}

/** Adds the segment properties that the account has to `contacts`. Missing ones are created at most once a day. */
export async function addSegmentProperties(
  {
    client,
    fields,
    accountCurrency,
    tagProperty,
  }: { client: Client; fields: Fields | null; accountCurrency: string | undefined; tagProperty: TagProperty },
  { memory, clock }: Pick<ProviderContext, 'memory' | 'clock'>,
  contacts: Contact[],
): Promise<void> {
  const now = clock.now().getTime();
  const cached = (await memory.read(cachedNamesSchema, [STATE_KEY])).get(STATE_KEY);
  const isCached = cached?.groupName !== undefined && now - cached.readAt <= DAY;
  const { names, groupName = '' } = isCached ? cached : await createSegmentProperties(client);
  if (!isCached) await memory.write(new Map([[STATE_KEY, { names, groupName, readAt: now }]]));
  // A mapped property of the same name has priority.
  const hasTags = !listMappedProperties('contacts', fields).includes(TAG_PROPERTY_NAME);
  const tagLists = hasTags
    ? contacts.flatMap(({ segments }) => (segments.allValues.tags ? [segments.allValues.tags] : []))
    : [];
  const convertTags =
    tagLists.length > 0 ? await tagProperty.prepareOptions(client, groupName, tagLists.flat()) : undefined;
  addSegmentFields(
    contacts,
    (values) =>
      Object.fromEntries(
        Object.entries(
          buildSegmentProperties(
            { ...values, tags: values.tags && convertTags?.(values.tags) },
            accountCurrency,
          ),
        ).filter(([name]) => name === TAG_PROPERTY_NAME || names.includes(name)),
      ),
    fields,
  );
}
