import { Stack } from '@mantine/core';
import type { ComponentProps, ReactNode } from 'react';
import { useTabTitle } from '../fleet/use-fleet.ts';
import { Heading } from '../ui/heading.tsx';

export function Page({
  children,
  ...heading
}: Omit<ComponentProps<typeof Heading>, 'order'> & { children: ReactNode }) {
  useTabTitle(heading.title);
  return (
    <Stack gap="lg">
      <Heading order={1} {...heading} />
      {children}
    </Stack>
  );
}
