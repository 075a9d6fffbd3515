import { MAX_PAGE_SIZE } from './page-size.ts';
import { hasErrorCode, ShopifyError } from './errors.ts';
import type { ListedRecord, SortKey, TimeRange, TimeField } from './reader.ts';

/** Shopify may stop paginating at this object count, possibly without an error. */
const PAGING_LIMIT = 25_000;
/** The depth at which a restartable list is stopped, safely below `PAGING_LIMIT`. */
const DEFAULT_MAX_DEPTH = 20_000;

export interface ListPage {
  listed: ListedRecord[];
  /** Null on the last page. */
  next: string | null;
}

/** Fetches the page after the cursor `after`, or the first page if it is null. Used for both APIs. */
export type PageFetcher<Page> = (after: string | null) => Promise<Page>;

export type Bounds = Partial<Record<TimeField, Partial<TimeRange>>>;

/** An API-independent filter and sort order. */
export interface Search {
  bounds: Bounds;
  sortKey: SortKey;
  reverse?: boolean;
  /** The id at which a list sorted by id resumes. */
  fromId?: string;
}

export type PageFetcherFactory<Page> = (search: Search) => PageFetcher<Page>;

/** Yields the pages of `list`, up to `maxDepth` records or the paging limit. Returns whether it reached the end. */
export async function* followCursors<Page extends ListPage>(
  list: PageFetcher<Page>,
  maxDepth = DEFAULT_MAX_DEPTH,
): AsyncGenerator<Page, boolean> {
  for (let after: string | null = null, depth = 0; depth < maxDepth;) {
    let page: Page;
    try {
      page = await list(after);
    } catch (error) {
      // The first page succeeded, so the rejection is caused by the cursor.
      if (hasErrorCode(error, 'refused') && after !== null) return false;
      throw error;
    }
    if (after !== null && page.next === after)
      throw new ShopifyError(
        'unavailable',
        'Shopify returned the same page twice: the next cursor equals the requested cursor',
      );
    yield page;
    depth += page.listed.length;
    if (page.next === null) return Math.abs(depth - PAGING_LIMIT) > MAX_PAGE_SIZE;
    after = page.next;
  }
  return false;
}

/** Ends `list` at the first page for which `isLast` returns true. `isLast` is called for every page, in order. */
export const truncateList =
  <Page extends ListPage>(list: PageFetcher<Page>, isLast: (page: Page) => boolean): PageFetcher<Page> =>
  async (after) => {
    const page = await list(after);
    return isLast(page) ? { ...page, next: null } : page;
  };

/** Clears `readThrough` on `pages` whose order does not indicate progress through the window. */
export async function* omitProgress<Page extends object>(pages: AsyncIterable<Page>): AsyncGenerator<Page> {
  for await (const page of pages) yield { ...page, readThrough: undefined };
}
