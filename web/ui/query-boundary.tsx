import { Box, Button, Skeleton, Stack, VisuallyHidden } from '@mantine/core';
import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { hasStatus, ApiError, serverReachableStore } from '../api/client.ts';
import { Notice } from './notice.tsx';

interface Props<Data> {
  query: UseQueryResult<Data>;
  children: (data: Data) => ReactNode;
}

function Loading() {
  return (
    <Stack gap="xs" role="status" aria-busy>
      <VisuallyHidden>Loading</VisuallyHidden>
      <Skeleton height={36} />
      <Skeleton height={36} />
      <Skeleton height={36} width="60%" />
    </Stack>
  );
}

/**
 * Renders the data, loading state or error of `query`. If a refetch fails, the stale data is shown with a warning.
 */
export function QueryBoundary<Data>({ query: { data, error, refetch }, children }: Props<Data>) {
  if (hasStatus(error, 404))
    return (
      <Notice tone="quiet" title="Not found">
        {error?.message}
      </Notice>
    );
  if (data === undefined) {
    if (!error) return <Loading />;
    const retryButton = (
      <Button variant="default" size="xs" onClick={() => void refetch()}>
        Try again
      </Button>
    );
    return (
      <Notice tone="bad" title="This could not be loaded" action={retryButton}>
        {error.message}
      </Notice>
    );
  }
  return (
    <>
      {error instanceof ApiError && (
        <Notice tone="warn" title="This may be out of date">
          {error.message}
        </Notice>
      )}
      {children(data)}
    </>
  );
}

export function ConnectionNotice() {
  if (serverReachableStore.useValue()) return null;
  return (
    <Box pos="sticky" top="calc(var(--app-shell-header-offset, 0px) + 8px)" mb="md" style={{ zIndex: 50 }}>
      <Notice tone="bad" help="health" title="Tidemark cannot be reached">
        What you see may be out of date. This page keeps trying.
      </Notice>
    </Box>
  );
}
