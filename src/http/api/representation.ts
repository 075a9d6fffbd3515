// Lets a client read a resource, edit the response and send it back as a PATCH body.
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';

const fieldsSchema = z.record(z.string(), z.unknown());

/** If one of these differs, the body describes another resource, so the field is left for the schema to reject. */
const IDENTITY_FIELDS = ['id', 'domain', 'kind'];

export const REPRESENTATION_DESCRIPTION =
  "The body may also be the resource's GET response. Its read-only fields and unchanged values, masked ones included, are ignored.";

/** Merges a `settings` object into its parent, because a PATCH body has those fields at the top level. */
function flattenSettings({ settings, ...fields }: Record<string, unknown>): Record<string, unknown> {
  return {
    ...(fieldsSchema.safeParse(settings).data ?? (settings !== undefined && { settings })),
    ...fields,
  };
}

/**
 * Returns the edited fields of `body` if it derives from a GET response, which an unchanged read-only field shows.
 * Returns any other body as it is: there, repeating a value can have an effect, such as pinning `timezone`.
 */
export async function extractEditedFields(
  body: unknown,
  bodySchema: z.ZodType | undefined,
  readCurrent: () => Promise<unknown>,
): Promise<unknown> {
  const fields = fieldsSchema.safeParse(body).data;
  const isWritable = (name: string): boolean =>
    bodySchema instanceof z.ZodObject && Object.hasOwn(bodySchema.shape, name);
  if (!fields || Object.keys(fields).every(isWritable)) return body;

  const current = fieldsSchema.parse(await readCurrent());
  const readOnlyNames = Object.keys(current).filter((name) => !isWritable(name));
  if (!readOnlyNames.some((name) => name in fields && isDeepStrictEqual(fields[name], current[name])))
    return body;
  const currentValues = flattenSettings(current);
  return Object.fromEntries(
    Object.entries(flattenSettings(fields)).filter(
      ([name, value]) =>
        !isDeepStrictEqual(value, currentValues[name]) &&
        (!readOnlyNames.includes(name) || IDENTITY_FIELDS.includes(name)),
    ),
  );
}
