import { Group, Progress, Text } from '@mantine/core';
import type { RunView } from '../../src/sync/runs/find-runs.ts';
import { ActionButton } from '../ui/action-button.tsx';
import { ConfirmButton } from '../ui/confirm-button.tsx';

export function BackfillProgress({
  run,
  label = 'Backfill',
}: {
  run: Pick<RunView, 'progress'>;
  label?: string;
}) {
  const percent = Math.floor(100 * (run.progress ?? 0));
  return (
    <Group gap="xs" wrap="nowrap">
      <Progress flex={1} value={percent} aria-label={label} />
      <Text size="xs">{percent}%</Text>
    </Group>
  );
}

/** Renders a button that cancels an active backfill or verification, or resumes a failed one. */
export function BackfillControl({ run: { id, kind, status } }: { run: RunView }) {
  if ((kind !== 'backfill' && kind !== 'verify') || status === 'succeeded') return null;
  if (kind === 'verify') {
    const [label, action] = status === 'failed' ? ['Restart', 'resume'] : ['Cancel verification', 'cancel'];
    return <ActionButton size="xs" label={label} send={(api) => api.post(`/runs/${id}/${action}`)} />;
  }
  if (status === 'failed')
    return (
      <ActionButton
        size="xs"
        label="Resume"
        send={(api) => api.post(`/runs/${id}/resume`)}
        successMessage="The backfill goes on."
      />
    );
  return (
    <ConfirmButton
      size="xs"
      label="Cancel backfill"
      question="Cancel this backfill?"
      consequence="What it has read so far is still delivered, and you can resume it later."
      send={(api) => api.post(`/runs/${id}/cancel`)}
    />
  );
}
