import { DAY, maxDate, addMilliseconds } from '../../platform/time.ts';
import { paginateById, paginatePastLimit } from '../paginate-past-limit.ts';
import {
  truncateList,
  followCursors,
  type PageFetcher,
  type PageFetcherFactory,
  type Search,
  type ListPage,
  omitProgress,
} from '../paging.ts';
import { ShopifyError } from '../errors.ts';
import { getPageProgress, type ListedRecord, type SortKey, type TimeField, type Window } from '../reader.ts';
import type { WithProgress } from '../paginate.ts';

// GraphQL filters customers only by `updated_at`, possibly with day precision, so after a bulk edit a list can
// start with thousands of records outside the window. A descending read can stop before it reaches them.

/** Added to the upper bound so that no record is excluded if Shopify truncates the bound to a date. */
const WHOLE_DAY_MARGIN_MS = 2 * DAY;

/** Builds `updatedAt` bounds. A customer created since `from` also has `updatedAt >= from`. */
const buildUpdatedAtBounds = (from: Date, to?: Date): Search['bounds'] => ({ updatedAt: { from, to } });

export const buildNewestFirstSearch = (sortKey: TimeField, from: Date): Search => ({
  bounds: buildUpdatedAtBounds(from),
  sortKey,
  reverse: true,
});

const getPageTimes = (page: ListedRecord[], field: TimeField): Date[] =>
  page.flatMap(({ timestamps }) => timestamps?.[field] ?? []);

const isLastRecordBefore = (page: ListedRecord[], field: TimeField, time: Date): boolean =>
  (getPageTimes(page, field).at(-1) ?? time) < time;

/** Returns whether `page` is in descending order of `field` and its last record is earlier than `from`. */
export const hasPassedLowerBound = (page: ListedRecord[], field: TimeField, from: Date): boolean =>
  isLastRecordBefore(page, field, from) &&
  isLastRecordBefore(page, field, addMilliseconds(getPageTimes(page, field)[0] ?? from, 1));

const createNewestFirstList = <Page extends ListPage>(
  createPageFetcher: PageFetcherFactory<Page>,
  field: TimeField,
  from: Date,
): PageFetcher<Page> =>
  truncateList(createPageFetcher(buildNewestFirstSearch(field, from)), ({ listed }) =>
    hasPassedLowerBound(listed, field, from),
  );

/** Fetches the first page of `list`, and returns it with a list that reuses it. */
async function prefetchFirstPage<Page>(
  list: PageFetcher<Page>,
): Promise<[first: Page, list: PageFetcher<Page>]> {
  const first = await list(null);
  return [first, async (after) => (after === null ? first : list(after))];
}

/**
 * Paginates in ascending order from `since`, restarting from `progressTime` at the paging limit. Returns null at
 * the end of the window, or the time at which progress stalled.
 */
async function* paginateAscending<Page extends ListPage>(
  createPageFetcher: PageFetcherFactory<Page>,
  { field, from, to }: Window,
  since = from,
): AsyncGenerator<WithProgress<Page>, Date | null> {
  const end = field === 'updatedAt' ? addMilliseconds(to, WHOLE_DAY_MARGIN_MS) : undefined;
  let progressTime = from;
  let canReverse = true;
  for (let start = since; ; start = progressTime) {
    const previousProgressTime = progressTime;
    const [oldest, list] = await prefetchFirstPage(
      createPageFetcher({ bounds: buildUpdatedAtBounds(start, end), sortKey: field }),
    );
    if (
      canReverse &&
      oldest.next !== null &&
      isLastRecordBefore(oldest.listed, field, previousProgressTime)
    ) {
      canReverse = false;
      const [newest, descendingList] = await prefetchFirstPage(
        createNewestFirstList(createPageFetcher, field, previousProgressTime),
      );
      if (isLastRecordBefore(newest.listed, field, to) && (yield* followCursors(descendingList))) return null;
    }
    const isComplete = yield* followCursors(async (after) => {
      const page = await list(after);
      progressTime = maxDate(progressTime, getPageProgress(page.listed, field, to) ?? progressTime);
      return { ...page, readThrough: progressTime, next: progressTime < to ? page.next : null };
    });
    if (isComplete) return null;
    if (progressTime <= previousProgressTime) return progressTime;
  }
}

/** Paginates by `updatedAt`. A day with more records than the paging limit is read separately. */
async function* paginateByUpdatedAt<Page extends ListPage>(
  createPageFetcher: PageFetcherFactory<Page>,
  { from, to }: Omit<Window, 'field'>,
): AsyncGenerator<WithProgress<Page>> {
  for (let progressTime = from, since = from; since < addMilliseconds(to, WHOLE_DAY_MARGIN_MS);) {
    const stalledAt = yield* paginateAscending(
      createPageFetcher,
      { field: 'updatedAt', from: progressTime, to },
      since,
    );
    if (!stalledAt) return;
    const day = stalledAt > progressTime ? stalledAt : since;
    [progressTime, since] = [stalledAt, addMilliseconds(day, DAY)];
    yield* paginatePastLimit(createPageFetcher, {
      bounds: buildUpdatedAtBounds(day, since),
      sortKey: 'updatedAt',
    });
  }
}

/**
 * Paginates by `createdAt`, with the same return value as `paginateAscending`. The sort key differs from the filter
 * field, so the query may time out on a large shop.
 */
async function* paginateByCreatedAt<Page extends ListPage>(
  createPageFetcher: PageFetcherFactory<Page>,
  window: Window,
): AsyncGenerator<WithProgress<Page>, Date | null> {
  try {
    const newest = await createNewestFirstList(createPageFetcher, 'createdAt', window.from)(null);
    if (newest.next !== null) return yield* paginateAscending(createPageFetcher, window);
    yield newest;
    return null;
  } catch (error) {
    if (error instanceof ShopifyError && error.mayExceedQueryLimit) return window.from;
    throw error;
  }
}

async function* paginateByWindowField<Page extends ListPage>(
  createPageFetcher: PageFetcherFactory<Page>,
  window: Window,
): AsyncGenerator<WithProgress<Page>> {
  // Most polls need only this page.
  const latest = await createNewestFirstList(createPageFetcher, 'updatedAt', window.from)(null);
  if (latest.next === null) yield latest;
  else if (window.field === 'updatedAt') yield* paginateByUpdatedAt(createPageFetcher, window);
  else {
    const to = getPageTimes(latest.listed, 'updatedAt').reduce(maxDate, window.to);
    const stalledAt = yield* paginateByCreatedAt(createPageFetcher, window);
    if (stalledAt) yield* omitProgress(paginateByUpdatedAt(createPageFetcher, { from: stalledAt, to }));
  }
}

/**
 * Yields every page of the customers in `window`. Falls back to `window.field` order if the list sorted by
 * `sortKey` is incomplete.
 */
export async function* paginateCustomers<Page extends ListPage>(
  createPageFetcher: PageFetcherFactory<Page>,
  window: Window,
  sortKey: SortKey,
): AsyncGenerator<WithProgress<Page>> {
  const bounds = buildUpdatedAtBounds(window.from);
  if (sortKey === 'id') yield* paginateById(createPageFetcher, { bounds });
  else if (sortKey === window.field || !(yield* followCursors(createPageFetcher({ bounds, sortKey }))))
    yield* paginateByWindowField(createPageFetcher, window);
}
