import type { PlannedField } from './plan.ts';

/** An object's fields: plain values, or resolvers that are called only when the field is selected. */
export type Source = Record<string, unknown>;

/** Sets its field to null and is reported in `errors`. Resolvers return it instead of throwing it. */
export class FieldError {
  readonly message: string;
  readonly code: string | undefined;

  constructor(message: string, code?: string) {
    this.message = message;
    this.code = code;
  }
}

interface ExecutionResult {
  data: Source | null;
  errors: { message: string; path: (string | number)[]; extensions?: { code: string } }[];
}

/**
 * Resolves `plan` against `root`, propagating a null in a non-null field to its parent. Replaces the graphql
 * package's executor, which would dominate CPU time in benchmarks.
 */
export function executePlan(
  plan: PlannedField[],
  root: Source,
  denied: ReadonlyMap<string, FieldError>,
): ExecutionResult {
  const errors: ExecutionResult['errors'] = [];
  const path: (string | number)[] = [];

  function selectFields(fields: PlannedField[], source: Source, typeName: string): Source | null {
    const selected: Source = {};
    for (const field of fields) {
      const resolver =
        denied.get(field.coordinate) ?? (field.name === '__typename' ? typeName : source[field.name]);
      const value =
        typeof resolver === 'function' ? (resolver as (field: PlannedField) => unknown)(field) : resolver;
      const completed = completeValue(field, field.key, value);
      if (completed === null && field.required) return null;
      selected[field.key] = completed;
    }
    return selected;
  }

  function completeValue(field: PlannedField, pathSegment: string | number, value: unknown): unknown {
    if (typeof value !== 'object' || value === null) return value ?? null;
    if (value instanceof FieldError) {
      const { message, code } = value;
      errors.push({
        message,
        path: [...path, pathSegment],
        ...(code !== undefined && { extensions: { code } }),
      });
      return null;
    }
    if (!field.selections) return value;

    path.push(pathSegment);
    const completed = Array.isArray(value)
      ? completeList(field, value)
      : completeObject(field, value as Source);
    path.pop();
    return completed;
  }

  function completeList(field: PlannedField, values: unknown[]): unknown[] | null {
    const items = values.map((value, index) => completeValue(field, index, value));
    return field.itemsRequired && items.includes(null) ? null : items;
  }

  function completeObject(field: PlannedField, source: Source): Source | null {
    const typeName = typeof source.__typename === 'string' ? source.__typename : field.typeName;
    return selectFields(field.selections?.get(typeName) ?? [], source, typeName);
  }

  return { data: selectFields(plan, root, 'QueryRoot'), errors };
}
