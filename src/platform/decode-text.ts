import { legacyHookDecode } from '@exodus/bytes/encoding.js';
import { chardet } from 'jschardet';

const UNICODE_ENCODINGS = ['utf-8', 'utf-16', 'utf-16-le', 'utf-16-be'];

/** Returns the WHATWG label of the best of `candidates`, or `utf-8` if none fits. */
function detectEncoding(bytes: Uint8Array, candidates: string[]): string {
  const options = { includeEncodings: candidates, noMatchEncoding: 'utf-8', maxBytes: bytes.length + 1 };
  return chardet.detect(bytes, options).encoding?.replace('16-', '16') ?? 'utf-8';
}

/** Decodes a file that a user saved. A byte order mark overrides `encoding`; an unknown `encoding` throws. */
export const decodeText = (
  bytes: Uint8Array,
  encoding = detectEncoding(bytes, [...UNICODE_ENCODINGS, 'cp1252']),
): string => legacyHookDecode(bytes, encoding);

/** For secrets, whose code page must not be guessed. Bytes that are not valid Unicode become U+FFFD. */
export const decodeUnicode = (bytes: Uint8Array): string =>
  decodeText(bytes, detectEncoding(bytes, UNICODE_ENCODINGS));
