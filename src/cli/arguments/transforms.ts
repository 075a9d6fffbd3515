// Converts --filter, --template and --field to destination settings. The API's schemas validate the result.
import { readFileSync } from 'node:fs';
import { PRESET_FILTERS } from '../../destinations/transforms/choices.ts';
import { findEventField } from '../../destinations/transforms/paths.ts';
import { InputError } from '../../platform/errors.ts';
import { requireUniqueNames, splitPair } from './provider-settings.ts';
import { parseExactJson } from '../../platform/exact-json.ts';

export interface TransformOptions {
  filter?: string[];
  template?: string;
  field?: string[];
}

function parseFilterRules(text: string): object[] {
  const preset = PRESET_FILTERS.find(({ name }) => name === text.trim());
  if (preset) return preset.rules;
  const [, path, op, operand] = /^(\S+)\s+(\S+)\s*(.*)$/s.exec(text.trim()) ?? [];
  if (!path) {
    const names = PRESET_FILTERS.map(({ name }) => name).join(', ');
    throw new InputError(`filter: expected a rule such as "data.totalPrice gte 100", or one of ${names}`);
  }
  if (!operand) return [{ path, op }];
  const isBoolean = findEventField(path)?.type === 'boolean';
  const parseOperand = (value: string): unknown =>
    isBoolean && /^(true|false)$/.test(value) ? value === 'true' : value;
  const isList = op === 'in' || op === 'notIn';
  return [
    {
      path,
      op,
      value: isList ? operand.split(',').map((item) => parseOperand(item.trim())) : parseOperand(operand),
    },
  ];
}

function readTemplate(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    throw new InputError(`template: file ${file} cannot be read`);
  }
}

function parseTemplate(argument: string): unknown {
  const text = argument.startsWith('@') ? readTemplate(argument.slice(1)) : argument;
  try {
    return parseExactJson(text);
  } catch {
    throw new InputError('template: expected JSON, or @FILE with the path of a JSON file');
  }
}

export const parseTransformOptions = ({
  filter,
  template,
  field,
}: TransformOptions): Record<string, unknown> => ({
  ...(filter && { filter: filter.flatMap(parseFilterRules) }),
  ...(template !== undefined && { template: parseTemplate(template) }),
  ...(field && {
    fields: Object.fromEntries(
      requireUniqueNames(
        'field',
        field.map((text) => splitPair('field', text, '=')),
      ),
    ),
  }),
});
