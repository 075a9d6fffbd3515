import { z } from 'zod';
import { MASK } from '../masking.ts';

export const createNullableListSchema = <Item>(
  item: z.ZodType<Item>,
  maxLength: number,
  nullDescription: string,
): z.ZodNullable<z.ZodArray<z.ZodType<Item>>> =>
  z
    .array(item)
    .min(1, `the list is empty; expected at least 1 item, or null for ${nullDescription}`)
    .max(maxLength)
    .overwrite((items) => [...new Set(items)])
    .nullable()
    .describe(`Null means ${nullDescription}`);

/** A URL setting. It is checked against the address rules when the destination is saved. */
export const urlInput = z
  .string()
  .trim()
  .max(2048)
  .refine(
    (text) => !text.endsWith(`/${MASK}`),
    'this is the masked URL; expected the complete URL, or omit the field',
  );

/**
 * An origin setting such as `apiOrigin`. The API returns it unmasked, so it must not contain a path or credentials.
 */
export const originInput = urlInput
  .overwrite((text) => text.replace(/\/+$/, ''))
  .regex(/^https?:\/\/[^/?#@]+$/i, 'expected only a scheme and a host, such as https://crm.example.com');
