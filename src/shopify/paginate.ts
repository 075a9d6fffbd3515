import { minDate, maxDate, SECOND, addMilliseconds } from '../platform/time.ts';
import { paginateById, paginatePastLimit } from './paginate-past-limit.ts';
import { type Bounds, followCursors, type PageFetcherFactory, type ListPage } from './paging.ts';
import {
  getPageProgress,
  type ListedRecord,
  type SortKey,
  type TimeRange,
  type RecordTimestamps,
  type TimeField,
  type Window,
} from './reader.ts';

/** A source of lists that can be filtered by `createdAt` and `updatedAt` with one-second precision. */
export interface PageSource<Page> {
  createPageFetcher: PageFetcherFactory<Page>;
  /**
   * False if Shopify does not document the sort order. Progress then advances only while the pages are verified as
   * sorted.
   */
  guaranteesOrder: boolean;
}

export type WithProgress<Page> = Page & { readThrough?: Date };

export const ALL_TIME: TimeRange = { from: new Date(0), to: new Date('2999-01-01T00:00:00Z') };
const TIME_FIELDS = ['createdAt', 'updatedAt'] as const;

const getTimeRange = (bounds: Bounds, field: TimeField): TimeRange => ({ ...ALL_TIME, ...bounds[field] });

/** Tracks the progress time of a list requested in ascending order. */
class ProgressTracker {
  readonly #field: TimeField;
  readonly #end: Date;
  readonly #guaranteesOrder: boolean;
  #previous: RecordTimestamps | undefined;
  #isInOrder = true;
  #hasIncreased = false;
  progressTime: Date | undefined;

  constructor(field: TimeField, end: Date, guaranteesOrder: boolean) {
    this.#field = field;
    this.#end = end;
    this.#guaranteesOrder = guaranteesOrder;
  }

  recordPage(listed: ListedRecord[]): void {
    if (!this.#guaranteesOrder && !this.#checkSortOrder(listed)) {
      this.progressTime = undefined;
      return;
    }
    const time = getPageProgress(listed, this.#field, this.#end);
    if (time) this.progressTime = minDate(maxDate(time, this.progressTime ?? time), this.#end);
  }

  /**
   * Returns whether the records so far are ascending. Shopify's default order (`createdAt` descending) can also
   * ascend by `updatedAt`, so both must have increased.
   */
  #checkSortOrder(listed: ListedRecord[]): boolean {
    const field = this.#field;
    for (const timestamps of listed.flatMap((listedRecord) => listedRecord.timestamps ?? [])) {
      const previous = this.#previous ?? timestamps;
      this.#isInOrder &&= timestamps[field] >= previous[field];
      this.#hasIncreased ||= timestamps[field] > previous[field] && timestamps.createdAt > previous.createdAt;
      this.#previous = timestamps;
    }
    return this.#isInOrder && this.#hasIncreased;
  }
}

/**
 * Splits `bounds` into the ranges before, within and after the second of the last record in `page`, on the first of
 * `fields` that yields several ranges. The ranges cover `bounds` regardless of sort order.
 */
function splitBounds(bounds: Bounds, fields: TimeField[], page: ListedRecord[]): Bounds[] | undefined {
  const timestamps = page.findLast(({ timestamps }) =>
    TIME_FIELDS.every((field) => {
      const { from, to } = getTimeRange(bounds, field);
      return timestamps && timestamps[field] >= from && timestamps[field] < to;
    }),
  )?.timestamps;
  if (!timestamps) return undefined;
  return fields
    .map((field) => {
      const { from, to } = getTimeRange(bounds, field);
      const second = addMilliseconds(timestamps[field], -timestamps[field].getMilliseconds());
      const [start, end] = [maxDate(from, second), minDate(to, addMilliseconds(second, SECOND))];
      const parts = [
        { from, to: start },
        { from: start, to: end },
        { from: end, to },
      ];
      return parts.filter((part) => part.from < part.to).map((part) => ({ ...bounds, [field]: part }));
    })
    .find((parts) => parts.length > 1);
}

async function* paginateBounds<Page extends ListPage>(
  source: PageSource<Page>,
  bounds: Bounds,
  sortKey: TimeField,
): AsyncGenerator<WithProgress<Page>> {
  const otherField = sortKey === 'createdAt' ? 'updatedAt' : 'createdAt';
  for (let remainingBounds = bounds; ;) {
    const { from, to } = getTimeRange(remainingBounds, sortKey);
    const list = source.createPageFetcher({ bounds: remainingBounds, sortKey });
    const progress = new ProgressTracker(sortKey, to, source.guaranteesOrder);
    let lastPage: ListedRecord[] = [];
    const isComplete = yield* followCursors(async (after) => {
      const page = await list(after);
      lastPage = page.listed;
      progress.recordPage(lastPage);
      // If `otherField` is also bounded, this list is only a subset of the records before `progressTime`.
      return { ...page, readThrough: remainingBounds[otherField] ? undefined : progress.progressTime };
    });
    if (isComplete) return;
    if (progress.progressTime && progress.progressTime > from) {
      if (progress.progressTime >= to) return;
      remainingBounds = {
        ...remainingBounds,
        [sortKey]: { ...remainingBounds[sortKey], from: progress.progressTime },
      };
      continue;
    }
    const parts = splitBounds(remainingBounds, [sortKey, otherField], lastPage);
    if (!parts) yield* paginatePastLimit(source.createPageFetcher, { bounds: remainingBounds, sortKey });
    for (const part of parts ?? []) yield* paginateBounds(source, part, sortKey);
    return;
  }
}

/**
 * Yields every page of a window in ascending order, restarting from the progress time at the paging limit. If that
 * makes no progress, as when one second exceeds the limit, the remaining bounds are split.
 */
export function paginateWindow<Page extends ListPage>(
  source: PageSource<Page>,
  { field, from, to }: Window,
  sortKey: SortKey,
): AsyncGenerator<WithProgress<Page>> {
  const bounds = { [field]: { from, to } };
  return sortKey === 'id'
    ? paginateById(source.createPageFetcher, { bounds })
    : paginateBounds(source, bounds, sortKey);
}
