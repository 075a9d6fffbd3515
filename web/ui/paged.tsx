import { Button, Group, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Pages } from '../api/use-pages.ts';
import { Empty } from './empty.tsx';
import { QueryBoundary } from './query-boundary.tsx';

interface Props<Item> {
  pages: Pages<Item>;
  empty: ReactNode;
  children: (items: Item[]) => ReactNode;
}

export function Paged<Item>({ pages, empty, children }: Props<Item>) {
  const { query, pageNumber, previous, next } = pages;
  // The API limits the rows scanned per page, so a filtered page can be empty and still have a next page.
  const emptyState = next ? <Empty title="Nothing so far">Press Next to look further back.</Empty> : empty;
  return (
    <>
      <QueryBoundary query={query}>
        {({ data }) => (data.length > 0 ? children(data) : emptyState)}
      </QueryBoundary>
      {(previous ?? next) && (
        <Group justify="end" gap="xs">
          <Text c="dimmed" mr="xs">
            Page {pageNumber}
          </Text>
          <Button variant="default" size="xs" disabled={!previous} onClick={previous}>
            Previous
          </Button>
          <Button variant="default" size="xs" disabled={!next} onClick={next}>
            Next
          </Button>
        </Group>
      )}
    </>
  );
}
