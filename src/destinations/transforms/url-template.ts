// A webhook's URL may have `{{path}}` placeholders in its path and query. The URL is parsed before any value is
// inserted, so a value cannot affect its structure. A rendered URL is buyer data: never log or store it.
import { randomBytes } from 'node:crypto';
import type { EventView } from '../../events/event.ts';
import { InputError } from '../../platform/errors.ts';
import { MASK } from '../masking.ts';
import { findEventField, formatUnknownPathError, getValueAtPath } from './paths.ts';
import { formatValue, splitPlaceholders } from './template.ts';

/** Common servers reject a request line above 8 KiB. */
const MAX_URL_LENGTH = 8000;

/** Stands for a placeholder during parsing. It is valid and unchanged in every part of a URL but the port. */
const MARKER = `x${randomBytes(12).toString('hex')}x`;
const DOT_SEGMENT = /^(\.|%2e){1,2}(;|$)/i;
const INCOMPLETE_ESCAPE = new RegExp(`%[0-9a-f]?${MARKER}`, 'i');
const PATH_SYNTAX = /^[\w.*-]+$/;

export interface UrlTemplate {
  /** The scheme, credentials, host and port. */
  base: string;
  /** The normalized path and query, with `MARKER` for each placeholder. */
  pathname: string;
  search: string;
  /** The event path of each placeholder, in order. */
  paths: string[];
}

function getPathError(path: string): string | null {
  const field = findEventField(path);
  if (field?.type === 'object')
    return `{{${path}}} is an object; expected a text, a number or a list of them`;
  if (field) return null;
  // Other text between braces may be a secret part of the URL.
  return PATH_SYNTAX.test(path) ? formatUnknownPathError(path) : 'expected an event path between {{ and }}';
}

function parseUrlTemplate(text: string): UrlTemplate | { error: string } {
  const parts = splitPlaceholders(text);
  const paths = parts.filter((_, index) => index % 2 === 1);
  const markedText = parts.filter((_, index) => index % 2 === 0).join(MARKER);
  if (markedText.includes('{{')) return { error: 'unterminated placeholder: {{ is not closed by }}' };
  if (/\p{Cc}/u.test(markedText)) return { error: 'expected a URL without control characters' };
  const url = /^https?:\/\//i.test(markedText) ? URL.parse(markedText) : null;
  if (!url || (url.pathname + url.search).split(MARKER).length - 1 !== paths.length)
    return { error: 'a {{path}} placeholder is allowed only in the path and the query of an http(s) URL' };
  if (INCOMPLETE_ESCAPE.test(markedText))
    return { error: 'a % before a placeholder would decode its value; write a percent sign as %25' };
  const error = paths.map(getPathError).find((message) => message !== null);
  if (error) return { error };
  const { pathname, search } = url;
  return { base: new URL('/', url).href.slice(0, -1), pathname, search, paths };
}

/** Returns null if `text` has no placeholders, or invalid ones that an earlier version stored and sent literally. */
export function compileUrlTemplate(text: string): UrlTemplate | null {
  const template = text.includes('{{') ? parseUrlTemplate(text) : null;
  return template && 'paths' in template ? template : null;
}

/** Validates the placeholders of `text`, and returns the part of it to which the address rules apply. */
export function checkUrlTemplate(text: string, field: string): string {
  if (!text.includes('{{')) return text;
  const template = parseUrlTemplate(text);
  if ('error' in template) throw new InputError(`${field}: ${template.error}`);
  return template.base;
}

/** Masks the credentials and the literal parts of the path and query, which may be secrets. */
export function maskUrlTemplate({ base, pathname, search, paths }: UrlTemplate): UrlTemplate {
  const maskLiterals = (text: string, literal: RegExp): string =>
    text
      .split(MARKER)
      .map((part) => part.replace(literal, MASK))
      .join(MARKER);
  return {
    base: new URL(base).origin,
    pathname: maskLiterals(pathname, /[^/]+/g),
    search: maskLiterals(search, /[^?&=]+/g),
    paths,
  };
}

/** Returns the URL for `event`, or the reason why it has none. The reason contains no event data. */
export function renderUrl(
  { base, pathname, search, paths }: UrlTemplate,
  event: EventView,
): { url: string } | { skipReason: string } {
  const placeholders = paths.values().map((path) => ({
    path,
    value: encodeURIComponent(formatValue(getValueAtPath(event, path)).toWellFormed()),
  }));
  const renderPart = (text: string): { text: string; used: { path: string; value: string }[] } => {
    const literals = text.split(MARKER);
    const used = literals.slice(1).flatMap(() => placeholders.next().value ?? []);
    return { text: literals.map((literal, index) => literal + (used[index]?.value ?? '')).join(''), used };
  };

  const segments = pathname.split('/').map(renderPart);
  for (const { text, used } of segments) {
    // Either would address another resource, such as the whole collection. No encoding protects a dot segment.
    const empty = used.find(({ value }) => value === '');
    if (empty) return { skipReason: `the event has no value for {{${empty.path}}} in the URL's path` };
    if (used[0] && DOT_SEGMENT.test(text))
      return { skipReason: `the value of {{${used[0].path}}} would be a dot segment in the URL's path` };
  }
  const url = base + segments.map(({ text }) => text).join('/') + renderPart(search).text;
  return url.length > MAX_URL_LENGTH
    ? { skipReason: `the rendered URL exceeds the limit of ${MAX_URL_LENGTH} characters` }
    : { url };
}
