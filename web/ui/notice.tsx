import { Box, Group, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import { HelpLink } from '../help/help-link.tsx';
import type { Topic } from '../help/topics.ts';
import { type Tone, TONE_ICONS, getToneColor, getToneTint } from './tone.ts';

interface Props {
  tone: Tone;
  title: string;
  children?: ReactNode;
  help?: Topic;
  action?: ReactNode;
}

export function Notice({ tone, title, children, help, action }: Props) {
  const Icon = TONE_ICONS[tone];
  return (
    <Group
      role={tone === 'bad' ? 'alert' : 'status'}
      px="md"
      py="sm"
      gap="sm"
      bdrs="md"
      bg={getToneTint(tone, 8)}
      bd={`1px solid ${getToneTint(tone, 30)}`}
    >
      <Group flex="1 1 16rem" miw={0} gap="sm" wrap="nowrap" align="start">
        <Icon size={20} color={getToneColor(tone)} style={{ flex: 'none' }} aria-hidden />
        <Box miw={0}>
          <Text fw={600}>{title}</Text>
          {(children ?? help) && (
            <Text>
              {children}
              {help && <HelpLink topic={help} />}
            </Text>
          )}
        </Box>
      </Group>
      {action}
    </Group>
  );
}
