import { Anchor, Group, Paper, Stack, Text, Timeline } from '@mantine/core';
import type { DeliveryWithLog } from '../../src/delivery/find-deliveries.ts';
import { useResource } from '../api/use-resource.ts';
import { ReceiverLink } from '../destinations/destination-name.tsx';
import { formatMilliseconds } from '../text.ts';
import { Time } from '../time/time.tsx';
import { CodeBlock } from '../ui/code-block.tsx';
import { QueryBoundary } from '../ui/query-boundary.tsx';
import { Status } from '../ui/status.tsx';
import { ReplayButton } from './replay-button.tsx';

function Attempts({ delivery }: { delivery: DeliveryWithLog }) {
  const { status, nextAttemptAt, lastError, skipReason, log } = delivery;
  return (
    <Stack gap="sm">
      <Group gap="xs">
        <Text fw={600} miw={0}>
          <ReceiverLink delivery={delivery} />
        </Text>
        <Status is={status} />
        <Text flex={1} c="dimmed">
          {status === 'pending' && nextAttemptAt && (
            <>
              Due <Time at={nextAttemptAt} />
            </>
          )}
        </Text>
        <ReplayButton delivery={delivery} />
      </Group>
      {log.length === 0 && <Text c="dimmed">{skipReason ?? lastError ?? 'No attempt yet.'}</Text>}
      <Timeline bulletSize={12} lineWidth={2} role="list" aria-label="Attempts">
        {log.map((attempt, index) => (
          <Timeline.Item key={index} role="listitem" mt={index > 0 ? 'sm' : 0}>
            <Text lh={1.1} mb={6}>
              <Text span inherit fw={600} c={attempt.error ? 'var(--bad)' : 'var(--good)'}>
                {attempt.error ?? attempt.note ?? `Accepted with HTTP ${attempt.status ?? ''}`}
              </Text>
              <Text span inherit c="dimmed">
                {' '}
                · <Time at={attempt.at} /> · {formatMilliseconds(attempt.durationMs)}
              </Text>{' '}
              {attempt.link && (
                <Anchor inherit href={attempt.link} target="_blank" rel="noreferrer">
                  Open in the CRM
                </Anchor>
              )}
            </Text>
            {attempt.reply && <CodeBlock label="Response">{attempt.reply}</CodeBlock>}
          </Timeline.Item>
        ))}
      </Timeline>
    </Stack>
  );
}

export function DeliveryAttempts({ id }: { id: string }) {
  const query = useResource<DeliveryWithLog>(`/deliveries/${id}`, {
    refetchInterval: ({ state }) => (state.data?.status === 'pending' ? 1000 : 5000),
  });
  return (
    <Paper p="md">
      <QueryBoundary query={query}>{(delivery) => <Attempts delivery={delivery} />}</QueryBoundary>
    </Paper>
  );
}
