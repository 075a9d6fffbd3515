import { Paper, Text } from '@mantine/core';
import { IconRipple } from '@tabler/icons-react';
import type { ReactNode } from 'react';

export function Empty({ title, children }: { title: string; children?: ReactNode }) {
  return (
    <Paper p="xl" ta="center">
      <IconRipple size={28} color="var(--busy)" aria-hidden />
      <Text fw={600}>{title}</Text>
      {children && (
        <Text c="dimmed" maw="34rem" mx="auto">
          {children}
        </Text>
      )}
    </Paper>
  );
}
