import { InputError } from '../../platform/errors.ts';

const MAX_NESTING_DEPTH = 16;
const MAX_MEMBER_COUNT = 10_000;

/**
 * Throws an `InputError` for strings that PostgreSQL cannot store, nesting that could overflow the stack, and
 * oversized collections, whose items a schema would validate before checking the length.
 */
export function assertInputLimits(value: unknown, path: string[] = []): void {
  const throwInputError = (cause: string): never => {
    throw new InputError(`${path.join('.').slice(0, 60).toWellFormed() || 'body'}: ${cause}`);
  };
  if (typeof value === 'string') {
    if (value.includes('\0') || !value.isWellFormed())
      throwInputError('must not contain a NUL character or an unpaired surrogate');
  } else if (typeof value === 'object' && value !== null && !Buffer.isBuffer(value)) {
    if (path.length >= MAX_NESTING_DEPTH)
      throwInputError(`nesting depth exceeds the limit of ${MAX_NESTING_DEPTH} levels`);
    if ((Array.isArray(value) ? value : Object.keys(value)).length > MAX_MEMBER_COUNT)
      throwInputError(`size exceeds the limit of ${MAX_MEMBER_COUNT} items`);
    for (const [key, child] of Object.entries(value)) {
      assertInputLimits(key, path);
      assertInputLimits(child, [...path, key]);
    }
  }
}
