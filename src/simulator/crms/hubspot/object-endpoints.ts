import { z } from 'zod';
import { buildJsonResponse, type MockResponse } from '../../loopback-server.ts';
import type { Account } from './account.ts';
import { associateObjects, type CrmObject, listEmails, type ObjectTable, splitList } from './object-table.ts';
import { type Properties, validateProperties } from './properties.ts';
import {
  ApiError,
  createBatchSchema,
  buildBatchResponse,
  id,
  createValidationError,
  createNotFoundError,
  parseBody,
} from './responses.ts';

type Endpoint = (account: Account, table: ObjectTable, body: unknown) => MockResponse;

const writeInput = z.object({
  properties: z.record(z.string(), z.string()),
  objectWriteTraceId: z.string().optional(),
});

const associationInput = z.object({
  to: id,
  types: z.tuple([
    z.object({ associationCategory: z.literal('HUBSPOT_DEFINED'), associationTypeId: z.int() }),
  ]),
});

const searchFilter = z.object({
  propertyName: z.string(),
  operator: z.literal('IN'),
  values: z.array(z.string()).min(1).max(100),
});

/** The target type of each association type id from a line item. */
const LINE_ITEM_ASSOCIATIONS: Record<number, 'orders' | 'carts'> = { 514: 'orders', 591: 'carts' };

const bodies = {
  create: createBatchSchema(writeInput.extend({ associations: z.array(associationInput).default([]) })),
  search: z.object({
    filterGroups: z.array(z.object({ filters: z.array(searchFilter).min(1) })).max(5),
    properties: z.array(z.string()).default([]),
    limit: z.int().max(200).default(10),
    after: z.coerce.number().default(0),
  }),
  update: createBatchSchema(writeInput.extend(id.shape)),
  upsert: createBatchSchema(writeInput.extend({ ...id.shape, idProperty: z.string() })),
  read: createBatchSchema(id).extend({
    idProperty: z.string().optional(),
    properties: z.array(z.string()).default([]),
  }),
  archive: createBatchSchema(id),
  merge: z.object({ primaryObjectId: z.string(), objectIdToMerge: z.string() }),
  erase: z.object({ objectId: z.string(), idProperty: z.literal('email').optional() }),
};

function serializeObject({ id, properties, createdAt, updatedAt }: CrmObject, names: string[]): object {
  const selectedProperties = Object.fromEntries(names.map((name) => [name, properties[name] ?? null]));
  const defaultProperties = { hs_object_id: id, lastmodifieddate: updatedAt };
  return {
    id,
    properties: { ...selectedProperties, ...defaultProperties },
    createdAt,
    updatedAt,
    archived: false,
  };
}

function assertUniqueIds(inputs: { id: string }[]): void {
  const ids = inputs
    .map((input) => input.id)
    .filter((objectId, index, all) => all.indexOf(objectId) !== index);
  if (ids.length > 0)
    throw createValidationError(
      `Duplicate IDs found in batch input: [${ids.join(', ')}]. IDs must be unique`,
      {
        context: { ids },
      },
    );
}

/** The `message` is generic, and only `errors` names the properties. */
function assertRequiredProperties({ requiredProperties }: ObjectTable, values: Properties): void {
  const errors = [...requiredProperties]
    .filter((name) => !values[name])
    .map((name) => ({
      message: `A value is required for ${name}`,
      code: 'MISSING_REQUIRED_PROPERTY',
      context: { propertyName: [name] },
    }));
  if (errors.length > 0) throw createValidationError('The object failed validation', { errors });
}

function validateWrite(account: Account, table: ObjectTable, values: Properties, existing?: CrmObject): void {
  validateProperties(values, table.properties, account.currencies);
  table.assertUnique(values, existing);
  if (!existing) assertRequiredProperties(table, values);
  const { hs_pipeline: pipelineId = existing?.properties.hs_pipeline, hs_pipeline_stage: stageId } = values;
  const pipeline = account.orderPipelines.find((candidate) => candidate.id === pipelineId);
  if (stageId && !pipeline?.stages.some((stage) => stage.id === stageId)) {
    const error = {
      name: 'hs_pipeline_stage',
      error: 'INVALID_OPTION',
      message: `${stageId} is not a valid pipeline stage ID`,
    };
    throw createValidationError(`Property values were not valid: ${JSON.stringify([error])}`);
  }
  if (values.email && account.blocklist.has(values.email.toLowerCase()))
    throw createValidationError(
      `Email address ${values.email} was permanently deleted and cannot be added again`,
    );
}

function assertContactLimit({ plan }: Account, table: ObjectTable, addedCount: number): void {
  if (table.type === 'contacts' && addedCount > 0 && table.objects.size + addedCount > plan.contacts)
    throw new ApiError(
      402,
      'PAYMENT_REQUIRED',
      `The account has reached its limit of ${plan.contacts} contacts`,
    );
}

function findAssociationTarget(
  { tables }: Account,
  { to, types: [{ associationTypeId }] }: z.infer<typeof associationInput>,
): CrmObject {
  const type = LINE_ITEM_ASSOCIATIONS[associationTypeId];
  const target = type && tables[type].objects.get(to.id);
  if (!target)
    throw createValidationError(`${to.id} is not valid for associationTypeId ${associationTypeId}`);
  return target;
}

/** Creates objects. Errors are per input only if every input has an `objectWriteTraceId`. Results omit those ids. */
const createObjects: Endpoint = (account, table, body) => {
  const { inputs } = parseBody(bodies.create, body);
  const emails = inputs.flatMap(({ properties }) => properties.email?.toLowerCase() ?? []);
  assertUniqueIds(emails.map((email) => ({ id: email })));
  assertContactLimit(account, table, inputs.length);
  if (inputs.some((input) => !input.objectWriteTraceId))
    for (const { properties } of inputs) validateWrite(account, table, properties);

  const errors: object[] = [];
  const results = inputs.flatMap(({ properties, associations, objectWriteTraceId = '' }) => {
    try {
      validateWrite(account, table, properties);
      const targets = associations.map((association) => findAssociationTarget(account, association));
      const object = table.add(properties);
      for (const target of targets) associateObjects(object, target);
      return serializeObject(object, Object.keys(properties));
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      errors.push(error.toBatchError({ objectWriteTraceId: [objectWriteTraceId] }));
      return [];
    }
  });
  return buildBatchResponse(201, account.now(), results, errors);
};

/**
 * Updates objects. One invalid input fails the batch, and only the first is reported. Merged ids are not resolved.
 */
const updateObjects: Endpoint = (account, table, body) => {
  const { inputs } = parseBody(bodies.update, body);
  assertUniqueIds(inputs);
  const found = inputs.flatMap(({ id, properties }) => {
    const object = table.objects.get(id);
    if (object) validateWrite(account, table, properties, object);
    return object ? { object, properties } : [];
  });
  const missingIds = inputs.map((input) => input.id).filter((objectId) => !table.objects.has(objectId));
  const results = found.map(({ object, properties }) =>
    serializeObject(table.change(object, properties), Object.keys(properties)),
  );
  return buildBatchResponse(
    200,
    account.now(),
    results,
    missingIds.length > 0 ? [createNotFoundError(missingIds).toBatchError()] : [],
  );
};

const upsertObjects: Endpoint = (account, table, body) => {
  const { inputs } = parseBody(bodies.upsert, body);
  assertUniqueIds(inputs);
  const writes = inputs.map(({ id, idProperty, properties, objectWriteTraceId }) => {
    const write = { existing: table.find(id, idProperty), values: { ...properties, [idProperty]: id } };
    validateWrite(account, table, write.values, write.existing);
    return { ...write, objectWriteTraceId };
  });
  assertContactLimit(account, table, writes.filter(({ existing }) => !existing).length);
  const results = writes.map(({ existing, values, objectWriteTraceId }) => ({
    ...serializeObject(existing ? table.change(existing, values) : table.add(values), Object.keys(values)),
    new: !existing,
    objectWriteTraceId,
  }));
  return buildBatchResponse(200, account.now(), results);
};

/** Reads objects. A result does not identify the input that matched it. */
const readObjects: Endpoint = (account, table, body) => {
  const { inputs, idProperty, properties } = parseBody(bodies.read, body);
  const ids = inputs.map((input) => input.id);
  const found = new Set(ids.flatMap((objectId) => table.find(objectId, idProperty) ?? []));
  const missingIds = ids.filter((objectId) => !table.find(objectId, idProperty));
  const results = [...found].map((object) => serializeObject(object, properties));
  return buildBatchResponse(
    200,
    account.now(),
    results,
    missingIds.length > 0 ? [createNotFoundError(missingIds).toBatchError()] : [],
  );
};

/** Searches objects. An IN filter matches only lowercase `values`. */
const searchObjects: Endpoint = (_account, table, body) => {
  const { filterGroups, properties, limit, after } = parseBody(bodies.search, body);
  const groupMatches = filterGroups.flatMap(({ filters }) => [
    ...filters
      .map(({ propertyName, values }) => table.searchObjects(propertyName, values))
      .reduce((intersection, objects) => intersection.intersection(objects)),
  ]);
  const matches = [...new Set(groupMatches)].sort((first, second) => Number(first.id) - Number(second.id));
  const end = after + limit;
  return buildJsonResponse(200, {
    total: matches.length,
    results: matches.slice(after, end).map((object) => serializeObject(object, properties)),
    ...(end < matches.length && { paging: { next: { after: String(end) } } }),
  });
};

const archiveObjects: Endpoint = (_account, table, body) => {
  for (const input of parseBody(bodies.archive, body).inputs) {
    const object = table.objects.get(input.id);
    if (object) table.remove(object);
  }
  return { status: 204 };
};

const mergeObjects: Endpoint = (account, table, body) => {
  const { primaryObjectId, objectIdToMerge } = parseBody(bodies.merge, body);
  const [primary, secondary] = [table.objects.get(primaryObjectId), table.objects.get(objectIdToMerge)];
  if (!primary || !secondary || primary === secondary)
    throw createValidationError(
      `primaryObjectId ${primaryObjectId} and objectIdToMerge ${objectIdToMerge} must identify two distinct existing objects`,
    );
  const mergedIds = [primary, secondary].flatMap(({ id, properties }) => [
    id,
    ...splitList(properties.hs_merged_object_ids),
  ]);
  if (mergedIds.length > account.maxMergedIdentities) return { status: 414 };
  return buildJsonResponse(200, serializeObject(table.merge(primary, secondary), []));
};

/** Permanently deletes a contact and blocklists its email addresses, even if no contact has the given address. */
const eraseContact: Endpoint = (account, table, body) => {
  const { objectId, idProperty } = parseBody(bodies.erase, body);
  const contact = table.find(objectId, idProperty);
  if (!contact && !idProperty) throw createNotFoundError([objectId]);
  for (const email of contact ? listEmails(contact) : [objectId.toLowerCase()]) account.blocklist.add(email);
  if (contact) table.remove(contact);
  return { status: 204 };
};

export const OBJECT_ENDPOINTS: Record<string, Endpoint> = {
  'batch/create': createObjects,
  'batch/update': updateObjects,
  'batch/upsert': upsertObjects,
  'batch/read': readObjects,
  'batch/archive': archiveObjects,
  search: searchObjects,
  merge: mergeObjects,
  'gdpr-delete': eraseContact,
};
