// A stored event keeps the fields of the version that stored it, and may still be sent, replayed or listed after an
// upgrade. So a field that was added to an existing event type is optional in the published schemas.
import type { z } from 'zod';

const VERSION_KEYWORD = 'x-added-in';

/** Returns `shape` with each field marked as added in `version`. New records must still have the fields. */
export const markAddedIn = <Shape extends Record<string, z.ZodType>>(version: string, shape: Shape): Shape =>
  Object.fromEntries(
    Object.entries(shape).map(([name, schema]) => [name, schema.meta({ [VERSION_KEYWORD]: version })]),
  ) as Shape;

/** An `override` for `z.toJSONSchema` that removes the marked fields from `required`. */
export function makeAddedFieldsOptional({ jsonSchema }: { jsonSchema: z.core.JSONSchema.BaseSchema }): void {
  const { properties, required } = jsonSchema;
  if (!properties || !required) return;
  jsonSchema.required = required.filter((name) => {
    const property = properties[name];
    return !(typeof property === 'object' && VERSION_KEYWORD in property);
  });
}
