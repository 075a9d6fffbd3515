// The checks that run before a key is stored: scopes, required properties and the subscription type.
import { z } from 'zod';
import { InputError } from '../../../platform/errors.ts';
import { FIELD_OWNERS, type Fields, getMappedType } from '../crm/fields.ts';
import { isUnsupportedStatus } from '../crm/responses.ts';
import {
  type ApiResponse,
  API_VERSION,
  type ApiRequest,
  type Client,
  runConcurrently,
  isMissingScopeError,
  toRejectedResult,
  throwMissingScopes,
} from './client.ts';
import { OBJECT_TYPES, buildObjectRequest, type ObjectType } from './objects.ts';
import {
  AS_OF_PROPERTY_NAME,
  listMappedProperties,
  KEY_PROPERTY_NAME,
  OBJECT_TYPE_BY_OWNER,
} from './properties.ts';
import { listTypesRequest, TYPE_NOT_FOUND_MESSAGE, fetchSubscriptionTypeIds } from './subscriptions.ts';

/** Line items have no schema scope, so Tidemark creates no property for them. */
const KEYED_OBJECT_TYPES = OBJECT_TYPES.filter((type) => type !== 'line_items');
const GROUP = { name: 'tidemark', label: 'Tidemark' };
/** Returns HubSpot's built-in property group for `type`, such as `contactinformation`. */
const getDefaultGroupName = (type: ObjectType): string => `${type.replace(/s$/, '')}information`;
const TEXT_PROPERTY_TYPE = { type: 'string', fieldType: 'text' };

const PROPERTY_TYPES: Partial<Record<string, object>> = {
  money: { type: 'number', fieldType: 'number' },
  number: { type: 'number', fieldType: 'number' },
  time: { type: 'datetime', fieldType: 'date' },
};

const KEY_PROPERTY = {
  ...TEXT_PROPERTY_TYPE,
  name: KEY_PROPERTY_NAME,
  label: 'Tidemark key',
  description: 'Tidemark finds this record by it. Do not edit or delete it.',
  hasUniqueValue: true,
};

const AS_OF_PROPERTY = {
  name: AS_OF_PROPERTY_NAME,
  label: 'Tidemark details as of',
  description: 'Tidemark writes no older details over this contact.',
  type: 'datetime',
  fieldType: 'date',
};

const propertiesSchema = z.object({
  results: z.array(
    z.object({
      name: z.string(),
      hasUniqueValue: z.boolean().optional(),
      modificationMetadata: z.object({ readOnlyValue: z.boolean().optional() }).optional(),
    }),
  ),
});

/**
 * Verifies each scope with a request that has empty `inputs`, because HubSpot has no endpoint that lists a key's
 * scopes.
 */
export async function checkScopes(client: Client): Promise<void> {
  const requests = OBJECT_TYPES.flatMap((type): ApiRequest[] => [
    buildObjectRequest(type, 'batch/read', { inputs: [], properties: [], propertiesWithHistory: [] }),
    buildObjectRequest(type, 'batch/update', { inputs: [] }),
  ]);
  const missing: string[] = [];
  const unsupportedRequests = new Set<ApiRequest>();
  await runConcurrently([...requests, listTypesRequest], async (request) => {
    const response = await client.sendRequest({ ...request, isOptional: true }, z.object({}));
    if (isMissingScopeError(response)) missing.push(request.scope);
    if (response.error && isUnsupportedStatus(response.status)) unsupportedRequests.add(request);
  });
  if (missing.length > 0) throwMissingScopes(client, missing);
  if (requests.every((request) => unsupportedRequests.has(request)))
    client.abortDelivery({
      type: 'unavailable',
      reason: 'apiOrigin serves none of the HubSpot object endpoints',
    });
}

export async function checkSubscriptionType(client: Client, name: string | null): Promise<void> {
  if (name !== null && (await fetchSubscriptionTypeIds(client, name)).subscriptionTypeId === undefined)
    throw new InputError(`subscriptionType: ${TYPE_NOT_FOUND_MESSAGE}`);
}

async function listMissingProperties(
  client: Client,
  type: ObjectType,
  fields: Fields | null,
): Promise<{ name: string }[]> {
  const request = { path: `/crm/properties/${API_VERSION}/${type}`, scope: `crm.objects.${type}.read` };
  // If listing fails, every property is created. HubSpot responds with HTTP 409 for an existing one.
  const response = await client.sendRequest({ ...request, isOptional: true }, propertiesSchema);
  const existingProperties = new Map(
    (response.error ? [] : response.body.results).map((property) => [property.name, property]),
  );
  if (existingProperties.has(KEY_PROPERTY_NAME) && !existingProperties.get(KEY_PROPERTY_NAME)?.hasUniqueValue)
    throw new InputError(
      `accessToken: the property ${KEY_PROPERTY_NAME} of ${type} is not unique. Delete it in HubSpot and retry`,
    );

  const mappedProperties = listMappedProperties(type, fields).map((name) => {
    if (['email', KEY_PROPERTY_NAME, AS_OF_PROPERTY_NAME].includes(name))
      throw new InputError(`fields: ${name} is a reserved property that Tidemark writes`);
    if (existingProperties.get(name)?.modificationMetadata?.readOnlyValue)
      throw new InputError(`fields: ${name} is read-only in HubSpot`);
    if (!existingProperties.has(name) && !/^(?!hs_)[a-z][a-z0-9_]*$/.test(name))
      throw new InputError(
        `fields: HubSpot's ${type} have no property ${name}. Expected an internal property name, or a new name such as shop_domain`,
      );
    const owner = FIELD_OWNERS.find((candidate) => OBJECT_TYPE_BY_OWNER[candidate] === type) ?? 'contact';
    return {
      ...(PROPERTY_TYPES[getMappedType(fields, owner, name)] ?? TEXT_PROPERTY_TYPE),
      name,
      label: name,
    };
  });
  return [KEY_PROPERTY, ...(type === 'contacts' ? [AS_OF_PROPERTY] : []), ...mappedProperties].filter(
    ({ name }) => !existingProperties.has(name),
  );
}

/** Creates the missing properties, after validating `fields` for all object types. */
export async function createProperties(client: Client, fields: Fields | null): Promise<void> {
  const missing = new Map<ObjectType, { name: string }[]>();
  for (const type of KEYED_OBJECT_TYPES) missing.set(type, await listMissingProperties(client, type, fields));

  const missingScopes: string[] = [];
  for (const [type, properties] of missing) {
    const scope = `crm.schemas.${type}.write`;
    const path = `/crm/properties/${API_VERSION}/${type}`;
    if (properties.length === 0) continue;
    const sendCreateRequest = (requestPath: string, body: object): Promise<ApiResponse<object>> =>
      client.sendRequest({ path: requestPath, body, scope, isOptional: true }, z.object({}));
    const group = await sendCreateRequest(`${path}/groups`, GROUP);
    const groupName = !group.error || group.status === 409 ? GROUP.name : getDefaultGroupName(type);
    for (const property of properties) {
      const response = await sendCreateRequest(path, { ...property, groupName });
      if (!response.error || response.status === 409) continue;
      if (response.status !== 403)
        throw new InputError(
          `accessToken: ${toRejectedResult(response.error).reason} when creating the property ${property.name} for ${type}. ` +
            "The account may have reached its plan's custom property limit",
        );
      missingScopes.push(scope);
      break;
    }
  }
  if (missingScopes.length > 0) throwMissingScopes(client, missingScopes);
}
