// sObject Collections: up to 200 records per request, each with its own result in an HTTP 200 response.
import { z } from 'zod';
import {
  ApiError,
  toFailedResult,
  createNotFoundError,
  RecordError,
  captureSaveResult,
  type SaveResult,
} from './errors.ts';
import type { Org } from './org.ts';
import type { Row, Values } from './table.ts';
import { checkRecord, readValues } from './validation.ts';

const MAX_RECORDS = 200;

const bodySchema = z.object({
  allOrNone: z.literal(false).optional(),
  records: z.array(z.looseObject({ attributes: z.object({ type: z.string() }) })),
});

export type SaveOperation = { to: 'create' | 'update' } | { to: 'upsert'; type: string; key: string };

interface Change {
  type: string;
  values: Values;
}

function assertWithinLimit(records: unknown[]): void {
  if (records.length > MAX_RECORDS)
    throw new ApiError(
      400,
      'EXCEEDED_ID_LIMIT',
      'record limit reached. cannot submit more than 200 records into this call',
    );
}

function readChanges(org: Org, operation: SaveOperation, body: unknown): Change[] {
  const records = bodySchema.safeParse(body).data?.records;
  if (!records)
    throw new ApiError(400, 'JSON_PARSER_ERROR', 'Expected records that have a type, and no allOrNone');
  assertWithinLimit(records);
  if (operation.to === 'upsert' && !org.getField(operation.type, operation.key).externalId)
    throw createNotFoundError();
  const changes = records.map(({ attributes: { type }, ...record }) => ({
    type,
    values: readValues(org, type, record),
  }));
  if (operation.to === 'update' && new Set(changes.map(({ values }) => values.Id)).size < changes.length)
    throw new ApiError(400, 'INVALID_INPUT', 'Duplicate id in list');
  return changes;
}

function findTargetRow(
  org: Org,
  operation: SaveOperation,
  { type, values }: Change,
  allChanges: Change[],
): Row | undefined {
  if (operation.to === 'update') return org.requireRow(type, values.Id);
  if (values.Id)
    throw new RecordError('INVALID_FIELD', 'The Id field should not be specified in the sobject data.');
  if (operation.to !== 'upsert') return undefined;
  const value = values[operation.key];
  if (typeof value !== 'string') throw new RecordError('MISSING_ARGUMENT', `${operation.key} not specified`);
  if (allChanges.some((other) => other.values !== values && other.values[operation.key] === value))
    throw new RecordError('DUPLICATE_VALUE', `Duplicate external id specified: ${value}`, [operation.key]);
  const [row, duplicateRow] = org.table(type).findRows(operation.key, value);
  if (duplicateRow)
    throw new RecordError('DUPLICATE_EXTERNAL_ID', 'more than one record found for external id field', [
      operation.key,
    ]);
  return row;
}

export function saveCollection(
  org: Org,
  operation: SaveOperation,
  body: unknown,
  allowsDuplicates: boolean,
): SaveResult[] {
  const changes = readChanges(org, operation, body);
  // A trigger exception on one record fails every record in the collection.
  const triggerError = changes
    .map(({ type, values }) => org.rule?.(type, values))
    .find((error) => error?.statusCode === 'CANNOT_INSERT_UPDATE_ACTIVATE_ENTITY');
  if (triggerError) return changes.map(() => toFailedResult(triggerError));

  return changes.map((change) =>
    captureSaveResult(() => {
      const before = findTargetRow(org, operation, change, changes);
      const { type } = change;
      const { Id, ...values } = change.values;
      checkRecord(org, type, values, before, allowsDuplicates);
      const row = before ? org.update(type, before.Id, values) : org.insert(type, values);
      return { id: row.Id, ...(operation.to === 'upsert' && { created: !before }) };
    }),
  );
}

export function assertDeletable(org: Org, type: string, id: string): void {
  if (type === 'Contact' && org.table(type).get(id)?.IsPersonAccount)
    throw new RecordError('INVALID_PERSON_ACCOUNT_OPERATION', 'cannot reference person contact');
  if (!org.getObjectType(type).deletable)
    throw new RecordError('INSUFFICIENT_ACCESS_OR_READONLY', 'insufficient access rights on object id');
}

export function deleteCollection(org: Org, ids: string[]): SaveResult[] {
  assertWithinLimit(ids);
  return ids.map((id) =>
    captureSaveResult(() => {
      const [type] = Object.entries(org.objects).find(([, { keyPrefix }]) => id.startsWith(keyPrefix)) ?? [];
      if (!type) throw new RecordError('MALFORMED_ID', `malformed id ${id}`);
      assertDeletable(org, type, id);
      org.delete(type, id);
      return { id };
    }),
  );
}
