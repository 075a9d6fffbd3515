import type { ErrorCode, YAMLError } from 'yaml';

const QUOTING_HINT = 'quote a value that contains ": " or "${" within brackets, or that starts with a symbol';
const TAG_MESSAGE = 'tags are not supported; quote a value that starts with "!"';

const MESSAGES: Partial<Record<ErrorCode, string>> = {
  BAD_DQ_ESCAPE: 'invalid escape sequence; use single quotes for a value that contains a backslash',
  BAD_INDENT: 'inconsistent indentation, or an unclosed bracket',
  BLOCK_AS_IMPLICIT_KEY: 'inconsistent indentation, or an unquoted value that contains ": "',
  MISSING_CHAR: `a closing quote, a comma, a colon, a "-" or a space is missing; ${QUOTING_HINT}`,
  MULTILINE_IMPLICIT_KEY: 'expected "field: value", with a space after the colon',
  MULTIPLE_DOCS: 'expected one YAML document; remove the "---" separator',
  RESOURCE_EXHAUSTION: 'the nesting is too deep',
  TAB_AS_INDENT: 'indent with spaces, not tabs',
  TAG_RESOLVE_FAILED: TAG_MESSAGE,
};

/** Describes `error` by its code alone, because the library's messages quote the source, which may be a secret. */
export const describeSyntaxError = ({ code }: YAMLError): string =>
  `invalid YAML: ${MESSAGES[code] ?? `unexpected syntax; check the indentation, and ${QUOTING_HINT}`}`;
