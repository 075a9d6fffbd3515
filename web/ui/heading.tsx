import { Box, Group, Stack, Text, Title } from '@mantine/core';
import type { ReactNode } from 'react';
import { HelpLink } from '../help/help-link.tsx';
import type { Topic } from '../help/topics.ts';

interface Props {
  title: string;
  status?: ReactNode;
  about?: ReactNode;
  /** The help topic linked after the `about` text. */
  help?: Topic;
  actions?: ReactNode;
}

export function Heading({ order, title, status, about, help, actions }: Props & { order: 1 | 2 | 3 }) {
  return (
    <Group justify="space-between" gap="sm">
      <Box flex="1 1 16rem" miw={0}>
        <Group gap="xs">
          <Title order={order} miw={0}>
            {title}
          </Title>
          {status}
        </Group>
        {about && (
          <Text c="dimmed" mt={2}>
            {about}
            {help && <HelpLink topic={help} />}
          </Text>
        )}
      </Box>
      {actions && <Group gap="xs">{actions}</Group>}
    </Group>
  );
}

export function Section({ children, ...heading }: Props & { children: ReactNode }) {
  return (
    <Stack component="section" gap="sm">
      <Heading order={2} {...heading} />
      {children}
    </Stack>
  );
}
