// Text pasted from a browser or a word processor has Unicode spaces and quotation marks that YAML reads as content.
// A no-break space after a colon would turn a mapping into a string.
import { type Document, LineCounter, Scalar, visit } from 'yaml';
import { ConfigFileError, type Issue } from '../errors.ts';

const UNICODE_SPACES = /(?! )\p{Zs}/gu;
const INDENTATION = /(?<=\n)\p{Zs}+/gu;
/** In an unquoted value these may be content or a result of pasting. In a name, a wrong guess selects another object. */
const INVISIBLE_CHARACTER = /[\u00a0\u2007\u202f\u200b\u2060\ufeff]/;

const TYPOGRAPHIC_QUOTES = /^[“”„‘’].*[“”‘’]$/s;

/** As an unquoted value, such text would keep its marks, and a filter would then match no record. */
export const hasTypographicQuotes = (text: string): boolean => TYPOGRAPHIC_QUOTES.test(text);

/** Returns whether `text` must be quoted to be read back unchanged. */
export const hasPastedCharacter = (text: string): boolean =>
  text.search(UNICODE_SPACES) >= 0 || INVISIBLE_CHARACTER.test(text);

/** Preserves all offsets, because each of these characters is one code unit. */
const replaceSpaces = (text: string): string => text.replace(UNICODE_SPACES, ' ');

function describeCharacter(character: string): string {
  const codePoint = character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
  return `unquoted text contains a no-break or zero-width space (U+${codePoint}); retype it, or quote the text to keep it`;
}

/**
 * Returns `text` with an ASCII space for each Unicode space that is syntax, and with its scalars unchanged. Throws a
 * `ConfigFileError` for an invisible character in an unquoted scalar.
 */
export function normalizeSpaces(
  text: string,
  parse: (text: string, lineCounter: LineCounter) => Document.Parsed,
): string {
  if (!hasPastedCharacter(text)) return text;
  const lineCounter = new LineCounter();
  const normalizedText = replaceSpaces(text);
  const issues: Issue[] = [];
  const parts: string[] = [];
  let offset = 0;
  visit(parse(normalizedText, lineCounter), {
    Scalar(_key, { type, range }) {
      if (!range) return;
      const isBlock = type === Scalar.BLOCK_LITERAL || type === Scalar.BLOCK_FOLDED;
      const end = range[1];
      // The first line of a block scalar is its header.
      const start = isBlock ? range[0] + text.slice(range[0], end).search(/\n|$/) : range[0];
      const source = text.slice(start, end).replace(INDENTATION, replaceSpaces);
      const match = type === Scalar.PLAIN ? INVISIBLE_CHARACTER.exec(source) : null;
      if (match)
        issues.push({
          line: lineCounter.linePos(start + match.index).line,
          message: describeCharacter(match[0]),
        });
      parts.push(normalizedText.slice(offset, start), source);
      offset = end;
    },
  });
  if (issues.length > 0) throw new ConfigFileError(issues);
  return parts.join('') + normalizedText.slice(offset);
}
