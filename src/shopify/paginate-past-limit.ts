import {
  truncateList,
  followCursors,
  type PageFetcherFactory,
  type Search,
  type ListPage,
} from './paging.ts';
import { hasErrorCode, ShopifyError } from './errors.ts';
import { isShopifyId } from './parse-record.ts';

// Pagination past Shopify's paging limit, for records that no time filter can partition.

const createPagingLimitError = (): ShopifyError =>
  new ShopifyError('refused', "The number of records with the same timestamp exceeds Shopify's paging limit");

const getPageIds = ({ listed }: ListPage): string[] => listed.map(({ id }) => id).filter(isShopifyId);

/** Compares ids numerically. Used only to verify that Shopify applied the requested sort. */
const isIdLessThan = (id: string, otherId: string): boolean =>
  id.length === otherId.length ? id < otherId : id.length < otherId.length;

/**
 * Yields every page sorted by id, restarting from the last id at the paging limit. Shopify may silently ignore the
 * sort or the filter, so a restart is valid only if the ids were ascending and included all of `expectedIds`.
 */
export async function* paginateById<Page extends ListPage>(
  createPageFetcher: PageFetcherFactory<Page>,
  { bounds }: Pick<Search, 'bounds'>,
  expectedIds: string[] = [],
): AsyncGenerator<Page> {
  const missingIds = new Set(expectedIds);
  const state: { lastId?: string; isInOrder: boolean } = { isInOrder: true };
  for (;;) {
    const fromId = state.lastId;
    const list = createPageFetcher({ bounds, sortKey: 'id', fromId });
    const isComplete = yield* followCursors(async (after) => {
      const page = await list(after);
      for (const id of getPageIds(page)) {
        state.isInOrder &&= !isIdLessThan(id, state.lastId ?? id);
        state.lastId = id;
        missingIds.delete(id);
      }
      return page;
    });
    if (isComplete && (fromId === undefined || (state.isInOrder && missingIds.size === 0))) return;
    if (isComplete || !state.isInOrder || state.lastId === fromId) throw createPagingLimitError();
  }
}

/**
 * Yields every page of a list that may exceed the paging limit: ascending, then descending, then by id if the two
 * passes do not overlap.
 */
export async function* paginatePastLimit<Page extends ListPage>(
  createPageFetcher: PageFetcherFactory<Page>,
  search: Search,
): AsyncGenerator<Page> {
  const ascendingList = createPageFetcher(search);
  let lastTwoIds: string[] = [];
  const isComplete = yield* followCursors(async (after) => {
    const page = await ascendingList(after);
    lastTwoIds = [...lastTwoIds, ...getPageIds(page)].slice(-2);
    return page;
  }, Infinity);
  if (isComplete) return;

  // The descending pass overlaps the ascending one only if these two ids appear in reverse order.
  const [nextToLast, last] = lastTwoIds;
  let tailIds: string[] | undefined;
  let previousIds: string[] = [];
  const descendingList = truncateList(createPageFetcher({ ...search, reverse: true }), (page) => {
    const ids = [...previousIds, ...getPageIds(page)];
    tailIds ??= ids;
    previousIds = ids.slice(-1);
    return last !== undefined && ids.some((id, index) => id === last && ids[index + 1] === nextToLast);
  });
  if (yield* followCursors(descendingList, Infinity)) return;

  try {
    yield* paginateById(createPageFetcher, search, tailIds);
  } catch (error) {
    throw hasErrorCode(error, 'refused') ? createPagingLimitError() : error;
  }
}
