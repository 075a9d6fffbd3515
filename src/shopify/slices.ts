import { DAY, minDate, MINUTE, addMilliseconds } from '../platform/time.ts';
import type { RecordPage, Window } from './reader.ts';

const INITIAL_WIDTH_MS = 3 * DAY;
const GROWTH_FACTOR = 4;
const MIN_TARGET_PAGES = 10;
const MAX_TARGET_PAGES = 100;

/** Reads `window` in time slices, so that `readThrough` advances even if the pages are unsorted. */
export async function* readInSlices(
  window: Window,
  readSlice: (slice: Window) => AsyncIterable<RecordPage>,
): AsyncGenerator<RecordPage> {
  let widthMs = INITIAL_WIDTH_MS;
  for (let from = window.from; from < window.to;) {
    const to = minDate(addMilliseconds(from, widthMs), window.to);
    let pageCount = 0;
    for await (const page of readSlice({ field: window.field, from, to })) {
      pageCount++;
      yield { ...page, readThrough: page.readThrough && minDate(page.readThrough, to) };
    }
    if (to < window.to) yield { records: [], readThrough: to };
    if (pageCount < MIN_TARGET_PAGES) widthMs *= GROWTH_FACTOR;
    else if (pageCount > MAX_TARGET_PAGES) widthMs = Math.ceil(widthMs / GROWTH_FACTOR / MINUTE) * MINUTE;
    from = to;
  }
}
