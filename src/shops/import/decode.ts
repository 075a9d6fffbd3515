import { normalizeEncoding } from '@exodus/bytes/encoding.js';
import { decodeText } from '../../platform/decode-text.ts';
import { SheetError } from './records.ts';

const OLD_WORKBOOK_SIGNATURE = 'd0cf11e0';

/** Returns the file's text, with every line ending normalized to `\n`. */
export function decodeSheet(bytes: Uint8Array, encoding?: string): string {
  if (bytes.subarray(0, 4).toHex() === OLD_WORKBOOK_SIGNATURE) {
    throw new SheetError('the file is an .xls workbook, or has a password; save the sheet as .xlsx or CSV');
  }
  if (encoding !== undefined && !normalizeEncoding(encoding))
    throw new SheetError(
      `unknown encoding "${encoding}"; expected a name such as utf-8, windows-1251 or shift_jis`,
    );
  const text = decodeText(bytes, encoding);
  if (text.includes('\0')) throw new SheetError('the file is not CSV text; save the sheet as CSV in UTF-8');
  return text.replace(/\r\n?/g, '\n');
}
