// Writes the package export `tidemark/events`. Its declarations are plain types, so a consumer loads no dependency.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { getEventSchemaName, WEBHOOK_EVENT_SCHEMAS } from '../src/events/event-schemas.ts';
import { EVENT_TYPES } from '../src/events/event-types.ts';
import { makeAddedFieldsOptional } from '../src/shopify/added-fields.ts';

function formatComment({ description, 'x-added-in': version }, indent) {
  const sentences = [description, version && `Absent from an event stored before ${version}`].filter(Boolean);
  return sentences.length > 0 ? `${indent}/** ${sentences.join('. ')} */\n` : '';
}

function formatObject({ properties, required = [], additionalProperties }, indent) {
  if (!properties) return `Record<string, ${formatType(additionalProperties, indent)}>`;
  const inner = `${indent}  `;
  const members = Object.entries(properties).map(
    ([name, schema]) =>
      `${formatComment(schema, inner)}${inner}${name}${required.includes(name) ? '' : '?'}: ${formatType(schema, inner)};\n`,
  );
  return `{\n${members.join('')}${indent}}`;
}

/** Converts the subset of JSON Schema that events use, and throws on anything else. */
function formatType(schema, indent = '') {
  const { $ref, anyOf, type } = schema;
  if ($ref) return $ref.split('/').at(-1);
  if (anyOf) return anyOf.map((member) => formatType(member, indent)).join(' | ');
  if ('const' in schema) return JSON.stringify(schema.const);
  if (schema.enum) return schema.enum.map((value) => JSON.stringify(value)).join(' | ');
  if (Array.isArray(type))
    return type.map((name) => formatType({ ...schema, type: name }, indent)).join(' | ');
  if (type === 'object') return formatObject(schema, indent);
  if (type === 'array') return `Array<${formatType(schema.items, indent)}>`;
  if (type === 'integer') return 'number';
  if (['string', 'number', 'boolean', 'null'].includes(type)) return type;
  throw new Error(`Unsupported JSON Schema in an event: ${JSON.stringify(schema)}`);
}

const { $defs } = z.toJSONSchema(z.union(WEBHOOK_EVENT_SCHEMAS.map(({ schema }) => schema)), {
  io: 'input',
  override: makeAddedFieldsOptional,
});
const declarations = [
  `/** A webhook's event in the nested format. Narrow it by \`type\`. */
export type TidemarkEvent =\n${EVENT_TYPES.map((type) => `  | ${getEventSchemaName(type)}`).join('\n')};`,
  "export type EventType = TidemarkEvent['type'];",
  'export declare const EVENT_TYPES: readonly EventType[];',
  ...Object.entries($defs).map(
    ([name, schema]) => `${formatComment(schema, '')}export interface ${name} ${formatType(schema)}`,
  ),
];

const [outputDirectory] = process.argv.slice(2);
mkdirSync(outputDirectory, { recursive: true });
writeFileSync(join(outputDirectory, 'index.d.ts'), `${declarations.join('\n\n')}\n`);
writeFileSync(
  join(outputDirectory, 'index.js'),
  `export const EVENT_TYPES = ${JSON.stringify(EVENT_TYPES)};\n`,
);
