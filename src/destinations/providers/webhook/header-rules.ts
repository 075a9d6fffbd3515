import { z } from 'zod';

const MAX_HEADER_COUNT = 30;
const MAX_VALUE_LENGTH = 4096;
const HEADER_NAME_PATTERN = /^[\w!#$%&'*+.^`|~-]{1,100}$/;
const RESERVED_HEADER_PATTERN =
  /^(host|content-(length|encoding)|transfer-encoding|connection|keep-alive|upgrade|te|trailer|expect|(proxy|webhook|tidemark)-.*)$/i;

function validateHeader(name: string, value: string, previousNames: string[]): string | null {
  if (RESERVED_HEADER_PATTERN.test(name)) return `the header name ${name} is reserved`;
  if (previousNames.some((other) => other.toLowerCase() === name.toLowerCase()))
    return `given twice; expected the header name ${name} once (names are case-insensitive)`;
  if (value.length > MAX_VALUE_LENGTH)
    return `expected a header value of at most ${MAX_VALUE_LENGTH} characters, received ${value.length}`;
  return /^[\t -~]*$/.test(value)
    ? null
    : 'expected a header value of printable ASCII characters on one line';
}

/** The user-defined request headers. */
export const headersInput = z.record(z.string(), z.string().trim()).superRefine((headers, context) => {
  const names = Object.keys(headers);
  if (names.length > MAX_HEADER_COUNT) {
    context.addIssue(`expected at most ${MAX_HEADER_COUNT} headers, received ${names.length}`);
    return;
  }
  Object.entries(headers).forEach(([name, value], index) => {
    // An invalid `name` is not included in the message, because it is often a complete header line with a secret.
    if (!HEADER_NAME_PATTERN.test(name)) {
      context.addIssue(
        `name ${index + 1} is not a header name; expected up to 100 letters, digits and hyphens`,
      );
      return;
    }
    const message = validateHeader(name, value, names.slice(0, index));
    if (message) context.addIssue({ code: 'custom', path: [name], message });
  });
});
