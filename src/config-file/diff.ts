import { isDeepStrictEqual } from 'node:util';
import { parseExactJson } from '../platform/exact-json.ts';
import type { FieldChange, Fields, Operation, StoredObject } from './resource.ts';
import type { Entry } from './source/entry.ts';

const UNORDERED_FIELDS = ['shops', 'events', 'expectedStatuses', 'optionalScopes'];
/** The fields for which an empty value is stored like null. */
const EMPTY_VALUES: Fields = { filter: [], headers: {}, body: '' };

/** Converts times to text, and keeps long numbers exact. */
export const toJsonValue = (value: unknown): unknown => parseExactJson(JSON.stringify(value ?? null));

function normalizeValue(name: string, value: unknown): unknown {
  if (Array.isArray(value) && UNORDERED_FIELDS.includes(name)) return new Set(value);
  return toJsonValue(value ?? EMPTY_VALUES[name]);
}

/** Returns the fields of `desired` that differ from `stored`. An omitted field keeps its value, and so does a key. */
export function selectChanges<Desired extends Fields>(
  desired: Desired,
  { values }: StoredObject,
): Partial<Desired> {
  return Object.fromEntries(
    Object.entries(desired).filter(
      ([name, value]) =>
        value !== undefined &&
        !['name', 'domain'].includes(name) &&
        !isDeepStrictEqual(normalizeValue(name, value), normalizeValue(name, values[name])),
    ),
  ) as Partial<Desired>;
}

/** If `changes` has one of `triggers`, adds the unchanged `related` fields, which the service expects with it. */
export function addRelatedFields<Desired extends Fields>(
  changes: Partial<Desired>,
  desired: Desired,
  triggers: string[],
  related = triggers,
): Partial<Desired> {
  if (!triggers.some((name) => name in changes)) return changes;
  const relatedFields = Object.entries(desired).filter(([name]) => related.includes(name));
  return { ...Object.fromEntries(relatedFields), ...changes };
}

/** Returns the `action` and `fields` of an operation that writes `changes`, without any secret value. */
export function describeChanges(
  entry: Entry,
  stored: StoredObject | undefined,
  changes: Fields,
  secretFields: string[] = [],
): Pick<Operation, 'action' | 'fields'> {
  const keyFields = stored ? [] : ['name', 'domain'];
  const fields = Object.entries(changes)
    .filter(([name]) => entry.hasField(name) && !keyFields.includes(name))
    .map(([name, value]): FieldChange => {
      if (entry.hasVariable(name) || secretFields.includes(name) || stored?.secretFields.includes(name))
        return { name, isSecret: true };
      const from = stored && toJsonValue(stored.values[name]);
      return { name, isSecret: false, from, to: toJsonValue(value) };
    });
  return { action: stored ? 'update' : 'create', fields };
}

export const isEmpty = (changes: object): boolean => Object.keys(changes).length === 0;

export const pickFields = (source: Fields, names: string[]): Fields =>
  Object.fromEntries(names.map((name) => [name, source[name]]));
