import { hash } from 'node:crypto';

/** Unordered numeric ids, ascending numeric ids, or alphanumeric ids. */
export type IdStyle = 'unordered' | 'rising' | 'text';

const BLOCK = 1_000_000n;
/** Coprime with `BLOCK`, so its multiples cover each offset in a block exactly once. */
const STEP = 618_033n;

export const isDigits = (id: string): boolean => /^\d+$/.test(id);

/** Returns the sort key of `id`. Numeric ids sort by value, other ids by length and then lexicographically. */
export const getIdRank = (id: string): bigint =>
  BigInt(isDigits(id) ? id : `0x0${Buffer.from(id).toString('hex')}`);

export const buildTextId = (number: bigint): string => `k${hash('sha256', String(number)).slice(0, 24)}`;

/** Returns the id at zero-based position `count` in the sequence that starts at `first`. */
export function generateId(style: IdStyle, first: bigint, count: bigint): string {
  if (style === 'text') return buildTextId(first + count);
  const offset = style === 'rising' ? count : count - (count % BLOCK) + ((count * STEP) % BLOCK);
  return String(first + offset);
}

/** Returns the seed from which the details of record `id` are generated. */
export const getIdSeed = (id: string): bigint =>
  BigInt(isDigits(id) ? id : `0x${hash('sha256', id).slice(0, 12)}`);
