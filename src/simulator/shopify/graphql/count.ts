import { findMissingScope, type Resource } from '../records/record.ts';
import { countRecords } from '../records/search.ts';
import type { SimulatedShop } from '../shop.ts';
import { createAccessDeniedError } from './access.ts';
import type { FieldError, Source } from './execute.ts';
import type { PlannedField } from './plan.ts';
import { parseSearch } from './search-syntax.ts';

/** Resolves a count field. An ignored filter produces no warning. A `limit` of null means no limit. */
export function resolveCount(
  shop: SimulatedShop,
  resource: Resource,
  { name, args }: PlannedField,
): Source | FieldError {
  const scope = findMissingScope(shop, resource);
  if (scope !== undefined) return createAccessDeniedError(name, scope);
  const { bounds } = parseSearch(shop, resource, typeof args.query === 'string' ? args.query : '', {
    isCount: true,
  });
  const matchCount = countRecords(shop, resource, { bounds });
  const limit = typeof args.limit === 'number' ? args.limit : Infinity;
  return { count: Math.min(matchCount, limit), precision: matchCount > limit ? 'AT_LEAST' : 'EXACT' };
}
