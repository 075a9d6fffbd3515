import { Button, Group, Stack, Text } from '@mantine/core';
import { use } from 'react';
import type { RunView } from '../../src/sync/runs/find-runs.ts';
import { HelpLink } from '../help/help-link.tsx';
import { getErrorTopic } from '../help/topics.ts';
import { useShopColumn } from '../shops/shop-link.tsx';
import { capitalizeFirstLetter, formatCountWithNoun, formatCount, formatMilliseconds } from '../text.ts';
import { formatTimeRange } from '../time/format.ts';
import { Time, ZoneContext } from '../time/time.tsx';
import { SecondaryText } from '../ui/secondary-text.tsx';
import { Status } from '../ui/status.tsx';
import type { Column } from '../ui/table.tsx';
import { useRunDestination } from '../verifications/use-run-destination.ts';
import { openVerificationRun } from '../verifications/verification-dialog.tsx';
import {
  formatDifferenceCounts,
  formatOrderCounts,
  VerificationStatus,
} from '../verifications/verification-result.tsx';
import { BackfillControl, BackfillProgress } from './backfill-controls.tsx';

const TRIGGER_LABELS: Record<RunView['trigger'], string> = {
  schedule: 'On schedule',
  request: 'On request',
  webhook: 'After a webhook',
};

function getRunTitle({ kind, repair }: RunView) {
  if (kind === 'verify') return repair ? 'Verification with repair' : 'Verification';
  return capitalizeFirstLetter(kind);
}

function renderOutcomeCell(run: RunView, zone: string) {
  const { verification } = run;
  const cancelled = run.errorCode === 'cancelled';
  const advice = [run.fix, ...run.warnings].filter(Boolean).join(' ');
  return (
    <Stack gap={4} maw="20rem">
      <Group gap="xs">
        {verification && run.status === 'succeeded' ? (
          <>
            <VerificationStatus verification={verification} />
            <Button variant="default" size="compact-xs" onClick={() => openVerificationRun(run.id, zone)}>
              Details
            </Button>
          </>
        ) : (
          <Status is={cancelled ? 'cancelled' : run.status} />
        )}
        <BackfillControl run={run} />
      </Group>
      {run.progress !== null && run.status !== 'succeeded' && (
        <BackfillProgress run={run} label={getRunTitle(run)} />
      )}
      {verification && !verification.isClean && <Text size="xs">{formatDifferenceCounts(verification)}</Text>}
      {run.error && !cancelled && <Text size="xs">{run.error}</Text>}
      {advice && (
        <SecondaryText>
          {advice}
          <HelpLink topic={run.errorCode ? getErrorTopic(run.errorCode) : 'runs'} />
        </SecondaryText>
      )}
    </Stack>
  );
}

const formatCounts = (counts: Record<string, number>) =>
  Object.entries(counts)
    .filter(([, count]) => count > 0)
    .map(([name, count]) => `${formatCount(count)} ${name}`)
    .join(', ');

const renderRecordsCell = ({ counts }: RunView) => (
  <>
    {formatCount(counts.new)} new
    <SecondaryText>
      {formatCounts({
        read: counts.read,
        known: counts.duplicate,
        'caught late': counts.caught,
        'set aside': counts.setAside,
      })}
    </SecondaryText>
  </>
);

function RunDestinationName({ run }: { run: RunView }) {
  return <SecondaryText>{useRunDestination(run).name}</SecondaryText>;
}

const renderVerifiedRecordsCell = ({ verification, counts }: RunView) =>
  verification ? (
    <>
      {formatOrderCounts(verification)}
      <SecondaryText>
        {formatCounts({ excluded: verification.excludedCount, 'sent again': verification.repairedCount })}
      </SecondaryText>
    </>
  ) : (
    `${formatCount(counts.read)} read`
  );

const renderDurationCell = ({ durationMs, counts, cost }: RunView) => (
  <>
    {durationMs === null ? '–' : formatMilliseconds(durationMs)}
    <SecondaryText>
      {counts.requests > 0 && `${formatCountWithNoun(counts.requests, 'request')}, cost ${formatCount(cost)}`}
    </SecondaryText>
    <SecondaryText>{formatCounts({ throttled: counts.throttled })}</SecondaryText>
  </>
);

export function useRunColumns(shop?: string): Column<RunView>[] {
  const zone = use(ZoneContext);
  const shopColumn = useShopColumn(shop);
  return [
    {
      title: 'Run',
      renderCell: (run) => (
        <b>
          {getRunTitle(run)}
          {run.kind === 'backfill' && run.destination && ' for one destination'}
        </b>
      ),
      renderSecondaryText: ({ trigger, idleCount }) =>
        idleCount > 1
          ? `${TRIGGER_LABELS[trigger]}, ${formatCount(idleCount)} times`
          : TRIGGER_LABELS[trigger],
    },
    shopColumn,
    { title: 'Started', renderCell: (run) => <Time at={run.startedAt} withClock fallback="Not yet" /> },
    { title: 'Outcome', kind: 'prose', renderCell: (run) => renderOutcomeCell(run, zone) },
    {
      title: 'Window',
      kind: 'text',
      renderCell: (run) => (
        <>
          {run.window ? formatTimeRange(run.window, zone) : '–'}
          {run.kind === 'verify' && <RunDestinationName run={run} />}
        </>
      ),
    },
    {
      title: 'Records',
      renderCell: (run) => (run.kind === 'verify' ? renderVerifiedRecordsCell(run) : renderRecordsCell(run)),
    },
    { title: 'Took', renderCell: renderDurationCell },
  ];
}
