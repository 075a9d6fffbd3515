import { SimpleGrid, Stack } from '@mantine/core';
import type { ReactNode } from 'react';

export function SideBySide({ children }: { children: ReactNode }) {
  return (
    <SimpleGrid cols={{ base: 1, xs: 2 }} style={{ alignItems: 'start' }}>
      {children}
    </SimpleGrid>
  );
}

/** Renders a collapsed section for rarely changed fields. */
export function CollapsibleSection({ title, children }: { title: string; children: ReactNode }) {
  return (
    <details>
      <summary>{title}</summary>
      <Stack mt="sm">{children}</Stack>
    </details>
  );
}
