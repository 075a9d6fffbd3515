import type { Page } from '../../platform/paging.ts';

/** Returns the items of all pages. `fetchPage` receives the pagination query of an API list endpoint. */
export async function fetchAllPages<Item>(
  fetchPage: (query: { limit: string; cursor?: string }) => Promise<Page<Item>>,
): Promise<Item[]> {
  const items: Item[] = [];
  let cursor: string | undefined;
  do {
    const page = await fetchPage({ limit: '250', cursor });
    items.push(...page.data);
    cursor = page.nextCursor ?? undefined;
  } while (cursor);
  return items;
}
