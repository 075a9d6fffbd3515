import { unescape } from 'node:querystring';
import { addBasicAuthHeader } from '../delivery/outbound/guarded-client.ts';

export const MASK = '***';

/** Shorter strings, such as `v1` or `true`, are not secrets, and masking them would corrupt response bodies. */
const MIN_SECRET_LENGTH = 6;

/** Masks the path and query of a URL, because webhook URLs often contain a secret there. */
export function maskUrl(text: string): string {
  const { origin, pathname, search } = new URL(text);
  return pathname === '/' && !search ? `${origin}/` : `${origin}/${MASK}`;
}

/** Returns every part of the user-supplied URL `text` and of `headers` that may be a secret. */
export function extractSecretParts(text: string, headers: Record<string, string>): string[] {
  const url = new URL(text);
  const values = Object.values(addBasicAuthHeader(url, headers));
  return [
    ...values,
    // The token in "Bearer …", or an individual cookie value.
    ...values.flatMap((value) => value.split(/[\s;,=]+/).slice(1)),
    url.username,
    url.password,
    url.pathname + url.search,
    ...url.pathname.split('/'),
    ...url.search.split('&').map((pair) => pair.slice(pair.indexOf('=') + 1)),
  ];
}

/**
 * Returns a function that replaces each of `secrets` in a string with `MASK`, including URL-encoded and
 * JSON-escaped forms.
 */
export function createMasker(secrets: string[]): (text: string) => string {
  const encodings = secrets
    .filter((part) => part.length >= MIN_SECRET_LENGTH)
    .flatMap((part) => [part, unescape(part), encodeURIComponent(part), JSON.stringify(part).slice(1, -1)])
    .flatMap((part) => [part, part.replaceAll('/', '\\/')]);
  const byLengthDescending = [...new Set(encodings)].sort((a, b) => b.length - a.length);
  return (text) => byLengthDescending.reduce((masked, secret) => masked.replaceAll(secret, MASK), text);
}
