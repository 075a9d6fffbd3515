import { Group, Paper, Stack, Text } from '@mantine/core';
import { type ReactNode, use } from 'react';
import type { BackfillsView } from '../../src/sync/refill/request-backfills.ts';
import type { RunView } from '../../src/sync/runs/find-runs.ts';
import { useResource } from '../api/use-resource.ts';
import { useViewer } from '../api/viewer.ts';
import { formatCount, formatCountWithNoun } from '../text.ts';
import { formatTimeRange } from '../time/format.ts';
import { ZoneContext } from '../time/time.tsx';
import { SecondaryText } from '../ui/secondary-text.tsx';
import { Status } from '../ui/status.tsx';
import { BackfillControl, BackfillProgress } from './backfill-controls.tsx';

const isInProgress = (view?: BackfillsView) =>
  view !== undefined && view.runCount > 0 && view.unfinishedCount + view.pendingDeliveryCount > 0;

function BackfillRow({ run, control }: { run: RunView; control: ReactNode }) {
  const zone = use(ZoneContext);
  const { shop, status, errorCode, error, fix, warnings, counts, window } = run;
  return (
    <Stack gap={2}>
      <Group gap="xs">
        <Text miw={0}>{shop}</Text>
        <Status is={errorCode === 'cancelled' ? 'cancelled' : status} />
        {control}
      </Group>
      <SecondaryText>
        {window && `${formatTimeRange(window, zone)} · `}
        {formatCountWithNoun(counts.read, 'record')} read, {formatCount(counts.new)} queued
      </SecondaryText>
      {[error, fix, ...warnings].map(
        (text) =>
          text && (
            <Text key={text} size="xs">
              {text}
            </Text>
          ),
      )}
    </Stack>
  );
}

/** Renders the progress of each shop's latest backfill for destination `id`, or nothing if there is none. */
export function DestinationBackfills({ id, hasControls = false }: { id: string; hasControls?: boolean }) {
  const { isOperator } = useViewer();
  const { data } = useResource<BackfillsView>(`/destinations/${id}/backfills`, {
    refetchInterval: ({ state }) => (isInProgress(state.data) ? 1000 : 10_000),
  });
  if (!data || data.runCount === 0) return null;
  const { runCount, unfinishedCount, pendingDeliveryCount, runs } = data;
  return (
    <Paper p="md" role="group" aria-label="Backfill progress">
      <Stack gap="sm">
        <div>
          <Text fw={600}>
            Backfill: {formatCount(runCount - unfinishedCount)} of {formatCountWithNoun(runCount, 'shop')}{' '}
            finished
          </Text>
          <SecondaryText>
            {formatCountWithNoun(pendingDeliveryCount, 'delivery', 'deliveries')} pending
          </SecondaryText>
        </div>
        {unfinishedCount > 0 && <BackfillProgress run={data} />}
        <Stack gap="sm" mah="20rem" style={{ overflowY: 'auto' }} tabIndex={runs.length > 3 ? 0 : undefined}>
          {runs.map((run) => (
            <BackfillRow
              key={run.id}
              run={run}
              control={hasControls && isOperator && <BackfillControl run={run} />}
            />
          ))}
        </Stack>
      </Stack>
    </Paper>
  );
}
