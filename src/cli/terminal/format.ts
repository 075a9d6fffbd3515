const CONTROL_CHARACTERS = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

/**
 * Escapes every character that could move the cursor, break a line or reorder text. Uses JSON escape sequences, so
 * a line of JSON keeps its value.
 */
export const escapeControlCharacters = (text: string): string =>
  text.replace(
    CONTROL_CHARACTERS,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

export const formatCount = (count: number, singular: string, plural = `${singular}s`): string =>
  `${count.toLocaleString('en')} ${count === 1 ? singular : plural}`;

export const formatTimestamp = (iso: string | null): string =>
  iso ? `${iso.slice(0, 16).replace('T', ' ')} UTC` : '-';

/**
 * Formats `rows` as aligned columns; the first row is the header. Put free text in the last column, whose width
 * does not affect the others.
 */
export function formatTable(rows: (string | number)[][]): string[] {
  const cells = rows.map((row) => row.map((cell) => escapeControlCharacters(String(cell))));
  const widths = (cells[0] ?? []).map((_, column) =>
    cells.reduce((maxWidth, row) => Math.max(maxWidth, row[column]?.length ?? 0), 0),
  );
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}
