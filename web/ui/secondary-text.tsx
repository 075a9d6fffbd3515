import { Text } from '@mantine/core';
import type { ReactNode } from 'react';

/** Renders `children` as dimmed secondary text, or nothing if `children` is falsy. */
export function SecondaryText({ children }: { children: ReactNode }) {
  return children ? (
    <Text size="xs" c="dimmed" mt={2}>
      {children}
    </Text>
  ) : null;
}
