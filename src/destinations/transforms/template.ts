// A template is a JSON webhook body whose strings may contain `{{path}}` placeholders for event values.
import { z } from 'zod';
import type { EventView } from '../../events/event.ts';
import { findEventField, formatUnknownPathError, getValueAtPath } from './paths.ts';
import { isExactNumber } from '../../platform/exact-json.ts';

const MAX_TEMPLATE_LENGTH = 20_000;
const MAX_DEPTH = 10;
const MAX_PLACEHOLDERS = 200;
export const MAX_BODY_BYTES = 1024 * 1024;

export const BODY_TOO_LARGE = 'the rendered template exceeds the body size limit of 1 MiB';

const PLACEHOLDER = /\{\{([^{}]*)\}\}/;

/** Splits `text` at its placeholders. The elements at odd indexes are paths. */
export const splitPlaceholders = (text: string): string[] =>
  text.split(PLACEHOLDER).map((part, index) => (index % 2 === 1 ? part.trim() : part));

const getSinglePlaceholderPath = (parts: string[]): string | undefined =>
  parts.length === 3 && !parts[0] && !parts[2] ? parts[1] : undefined;

const isNested = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !isExactNumber(value);

const isDeeperThan = (levels: number, value: unknown): boolean =>
  isNested(value) && (levels === 0 || Object.values(value).some((part) => isDeeperThan(levels - 1, part)));

function collectStrings(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  return isNested(value) ? Object.values(value).flatMap(collectStrings) : [];
}

const hasPlaceholderInKey = (value: unknown): boolean =>
  isNested(value) &&
  Object.entries(value).some(([key, part]) => key.includes('{{') || hasPlaceholderInKey(part));

function getTemplateError(template: unknown): string | null {
  if (template === null) return null;
  // A top-level string other than a single placeholder is most likely double-encoded JSON.
  if (
    !isNested(template) &&
    !(typeof template === 'string' && getSinglePlaceholderPath(splitPlaceholders(template)))
  )
    return 'expected a JSON object, a JSON array or a single {{path}}';
  if (isDeeperThan(MAX_DEPTH, template)) return `nesting depth exceeds the limit of ${MAX_DEPTH} levels`;
  if (JSON.stringify(template).length > MAX_TEMPLATE_LENGTH)
    return `serialized length exceeds the limit of ${MAX_TEMPLATE_LENGTH} characters`;
  if (hasPlaceholderInKey(template)) return 'a {{path}} placeholder is allowed in a value, but not in a key';

  const texts = collectStrings(template).map(splitPlaceholders);
  if (texts.flat().some((part) => part.includes('{{')))
    return 'unterminated placeholder: {{ is not closed by }}';
  const paths = texts.flatMap((parts) => parts.filter((_, index) => index % 2 === 1));
  if (paths.length > MAX_PLACEHOLDERS)
    return `placeholder count ${paths.length} exceeds the limit of ${MAX_PLACEHOLDERS} paths`;
  const unknownPath = paths.find((path) => !findEventField(path));
  return unknownPath === undefined ? null : formatUnknownPathError(unknownPath);
}

// z.json() is not used, because it would recurse to any depth before `MAX_DEPTH` is checked.
export const templateInput = z
  .unknown()
  .superRefine((template, context) => {
    const error = getTemplateError(template);
    if (error) context.addIssue(error);
  })
  .meta({
    title: 'Template',
    description: 'The JSON to send for each event in place of `format`, with `{{path}}` for values. Or null',
  });

export function formatValue(value: unknown): string {
  if (value === null) return '';
  if (Array.isArray(value) && !value.some(isNested)) return value.filter((item) => item !== null).join(', ');
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** A fragment of the body's JSON: a literal string, or a function of the event. */
type Fragment = string | ((event: EventView) => string);

const escapeJsonString = (text: string): string => JSON.stringify(text).slice(1, -1);

function compileString(text: string): Fragment[] {
  const parts = splitPlaceholders(text);
  const path = getSinglePlaceholderPath(parts);
  if (path) return [(event) => JSON.stringify(getValueAtPath(event, path))];
  const inner = parts.map((part, index): Fragment =>
    index % 2 === 1
      ? (event) => escapeJsonString(formatValue(getValueAtPath(event, part)))
      : escapeJsonString(part),
  );
  return ['"', ...inner, '"'];
}

function compileFragments(template: unknown): Fragment[] {
  if (typeof template === 'string') return compileString(template);
  if (!isNested(template)) return [JSON.stringify(template)];
  const isList = Array.isArray(template);
  const inner = Object.entries(template).flatMap(([key, part], index) => [
    (index > 0 ? ',' : '') + (isList ? '' : `${JSON.stringify(key)}:`),
    ...compileFragments(part),
  ]);
  return isList ? ['[', ...inner, ']'] : ['{', ...inner, '}'];
}

/** Returns a function that renders an event to JSON, or returns null once the output exceeds `MAX_BODY_BYTES`. */
export function compileTemplate(template: unknown): (event: EventView) => string | null {
  const fragments = compileFragments(template);
  return (event) => {
    let [json, bytes] = ['', 0];
    for (const fragment of fragments) {
      const text = typeof fragment === 'string' ? fragment : fragment(event);
      bytes += Buffer.byteLength(text);
      if (bytes > MAX_BODY_BYTES) return null;
      json += text;
    }
    return json;
  };
}
