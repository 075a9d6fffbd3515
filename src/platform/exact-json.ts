// A double has about 16 significant digits, so `JSON.parse` rounds a number such as a 20-digit id.

/** The source text access of `JSON`, which TypeScript's libraries do not declare. */
const sourceJson = JSON as typeof JSON & {
  rawJSON(text: string): object;
  isRawJSON(value: unknown): boolean;
};

const getSignificantDigits = (text: string): string =>
  text.replace(/e.*|\D/gi, '').replace(/^0+|(?<!0)0+$/g, '');

/** Returns whether JSON `text` may contain a number that a double cannot represent. */
export const mayHaveInexactNumber = (text: string): boolean => /[\d.]{16}|\de[+-]?\d{3}/i.test(text);

/** Returns whether `value` is a number that `parseExactJson` preserved. `JSON.stringify` writes it unchanged. */
export const isExactNumber = (value: unknown): boolean => sourceJson.isRawJSON(value);

/** Parses JSON `text`. A number that a double would round is returned as raw JSON. */
export function parseExactJson(text: string): unknown {
  if (!mayHaveInexactNumber(text)) return JSON.parse(text);
  return JSON.parse(text, (_key, value: unknown, { source = '' }: { source?: string } = {}) =>
    typeof value === 'number' && getSignificantDigits(source) !== getSignificantDigits(String(value))
      ? sourceJson.rawJSON(source)
      : value,
  );
}
