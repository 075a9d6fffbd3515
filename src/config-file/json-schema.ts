import { z } from 'zod';
import { LIST_NAMES } from './resource.ts';
import { RESOURCE_TYPES } from './resources/registry.ts';

type JsonSchema = z.core.JSONSchema.BaseSchema;

/** Returns the JSON Schema of a list's items. Only the key is required, because a stored object keeps the rest. */
function buildEntrySchema(list: (typeof LIST_NAMES)[number]): JsonSchema {
  const type = RESOURCE_TYPES[list];
  const { $schema, definitions, ...root } = z.toJSONSchema(type.schema, {
    io: 'input',
    target: 'draft-07',
    unrepresentable: 'any',
    override({ jsonSchema }) {
      // Any text may be a `${NAME}` reference.
      if (jsonSchema.pattern) jsonSchema.pattern = `\\$\\{|${jsonSchema.pattern}`;
      delete jsonSchema.format;
    },
  });
  // A schema with an `id` is generated as a reference to its only definition.
  const schema = root.$ref ? (Object.values(definitions as Record<string, JsonSchema>)[0] ?? root) : root;
  const keyFields = type.matchByContent ? [] : [type.keyField];
  const variants = (schema.oneOf ?? schema.anyOf ?? [schema]).map((variant) => ({
    ...variant,
    required: [...keyFields, ...(variant.required?.filter((name) => name === 'kind') ?? [])],
    patternProperties: { '^<<$': {} },
  }));
  return variants.length === 1 && variants[0] ? variants[0] : { anyOf: variants };
}

/** Builds the JSON Schema of the configuration file from the API's schemas. */
export const buildConfigJsonSchema = (): JsonSchema => ({
  $schema: 'http://json-schema.org/draft-07/schema#',
  title: 'Tidemark configuration file',
  type: 'object',
  properties: Object.fromEntries(
    LIST_NAMES.map((list) => [list, { type: 'array', items: buildEntrySchema(list) }]),
  ),
  patternProperties: { '^x-': { description: 'Ignored. It can hold anchors' } },
  additionalProperties: false,
});
