// The dashboard's counterpart of src/platform/exact-json.ts.

/** A JSON number that a double would round. It is a class, so that the query cache does not copy it. */
class ExactNumber {
  readonly #source: string;

  constructor(source: string) {
    this.#source = source;
  }

  toJSON() {
    return (JSON as typeof JSON & { rawJSON(text: string): object }).rawJSON(this.#source);
  }
}

const getSignificantDigits = (text: string) => text.replace(/e.*|\D/gi, '').replace(/^0+|(?<!0)0+$/g, '');

/** Parses JSON `text`, so that `JSON.stringify` writes each of its numbers without rounding. */
export const parseExactJson = (text: string): unknown =>
  JSON.parse(text, (_key, value: unknown, { source }: { source?: string } = {}) =>
    typeof value === 'number' &&
    source &&
    getSignificantDigits(source) !== getSignificantDigits(String(value))
      ? new ExactNumber(source)
      : value,
  );
