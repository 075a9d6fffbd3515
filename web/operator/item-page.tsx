import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { hasStatus } from '../api/client.ts';
import { QueryBoundary } from '../ui/query-boundary.tsx';
import { NotFoundPage } from './error-pages.tsx';

/**
 * Renders the detail page of a shop, destination or call. Handles 404, because old alerts may link to deleted
 * items.
 */
export function ItemPage<Item>({
  query,
  children,
}: {
  query: UseQueryResult<Item>;
  children: (item: Item) => ReactNode;
}) {
  if (hasStatus(query.error, 404)) return <NotFoundPage reason={query.error?.message} />;
  return <QueryBoundary query={query}>{children}</QueryBoundary>;
}
