import { keepPreviousData } from '@tanstack/react-query';
import { useState } from 'react';
import type { Page } from '../../src/platform/paging.ts';
import { type Query, appendQuery } from './client.ts';
import { useResource } from './use-resource.ts';

export type Pages<Item> = ReturnType<typeof usePages<Item>>;

/** Paginates the list at `path` by cursor. Resets to the first page when `filter` changes. */
export function usePages<Item>(path: string, filter: Query = {}) {
  const listUrl = appendQuery(path, filter);
  const [pagination, setPagination] = useState({ listUrl, cursors: [] as string[] });
  if (pagination.listUrl !== listUrl) setPagination({ listUrl, cursors: [] });
  const cursors = pagination.listUrl === listUrl ? pagination.cursors : [];
  const query = useResource<Page<Item>>(appendQuery(path, { limit: 25, ...filter, cursor: cursors.at(-1) }), {
    placeholderData: keepPreviousData,
  });
  const nextCursor = query.data?.nextCursor;

  return {
    query,
    pageNumber: cursors.length + 1,
    previous:
      cursors.length > 0 ? () => setPagination({ listUrl, cursors: cursors.slice(0, -1) }) : undefined,
    next: nextCursor
      ? () => {
          if (!query.isPlaceholderData) setPagination({ listUrl, cursors: [...cursors, nextCursor] });
        }
      : undefined,
  };
}
