import { z } from 'zod';
import { createIntegerSchema } from './config/setting-formats.ts';

export interface Page<Item> {
  data: Item[];
  nextCursor: string | null;
}

const INVALID_CURSOR_MESSAGE = 'expected a nextCursor value from this list';

/**
 * Returns the schemas of the `limit` and `cursor` parameters. A cursor encodes the last row's sort key, which `key`
 * parses.
 */
export function createPageQueryShape<Key>(key: z.ZodType<Key, string>): {
  limit: z.ZodDefault<z.ZodType<number, string>>;
  cursor: z.ZodOptional<z.ZodType<Key, string>>;
} {
  const cursor = z.string().transform((text, context) => {
    const decoded = Buffer.from(text, 'base64url').toString();
    const result = key.safeParse(decoded);
    if (result.success && /^[ -~]+$/.test(decoded)) return result.data;
    context.addIssue(INVALID_CURSOR_MESSAGE);
    return z.NEVER;
  });
  return { limit: createIntegerSchema(1, 250).default(50), cursor: cursor.optional() };
}

/** Parses the decimal string of a bigint row key. */
export const serialKey = z
  .string()
  .regex(/^\d{1,18}$/, 'expected a number')
  .transform(BigInt);

/** Parses the sort key of a list ordered by `createdAt`, then `id`. */
export const timeAndIdKey = z
  .string()
  .regex(/^\d{1,13} \w+$/)
  .transform((key) => ({ createdAt: new Date(parseInt(key)), id: key.slice(key.indexOf(' ') + 1) }));

export const formatTimeAndIdKey = ({ createdAt, id }: z.output<typeof timeAndIdKey>): string =>
  `${createdAt.getTime()} ${id}`;

export const encodeCursor = (key: string | number | bigint): string =>
  Buffer.from(String(key)).toString('base64url');

/** Builds a page from up to `limit + 1` rows. The extra row only indicates that a next page exists. */
export function toPage<Row, Item>(
  rows: Row[],
  limit: number,
  getKey: (row: Row) => string | number | bigint,
  toItem: (row: Row) => Item,
): Page<Item> {
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  return {
    data: rows.slice(0, limit).map(toItem),
    nextCursor: last === undefined ? null : encodeCursor(getKey(last)),
  };
}

export const createPageSchema = <Item>(item: z.ZodType<Item>): z.ZodType<Page<Item>> =>
  z.object({ data: z.array(item), nextCursor: z.string().nullable() });
