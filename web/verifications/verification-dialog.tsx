import { Button, Group, Stack, Text } from '@mantine/core';
import { useQueryClient } from '@tanstack/react-query';
import { useEffect } from 'react';
import type { ReportVerificationView } from '../../src/reports/verifications.ts';
import type { RunView } from '../../src/sync/runs/find-runs.ts';
import type { Verification } from '../../src/sync/verify/result.ts';
import { useResource } from '../api/use-resource.ts';
import { useViewer } from '../api/viewer.ts';
import { BackfillProgress } from '../runs/backfill-controls.tsx';
import { formatCountWithNoun } from '../text.ts';
import { formatTimeRange } from '../time/format.ts';
import { ActionButton } from '../ui/action-button.tsx';
import { openDialog } from '../ui/dialog.tsx';
import { Notice } from '../ui/notice.tsx';
import { QueryBoundary } from '../ui/query-boundary.tsx';
import { Status } from '../ui/status.tsx';
import { useRunDestination } from './use-run-destination.ts';
import { VerificationResult, VerificationStatus } from './verification-result.tsx';

const TITLE = 'Verification';
const REFETCH_INTERVAL_MS = 1000;

interface DetailsProps {
  shop: string;
  destination: ReportVerificationView['destination'];
  range: { from: string; to: string };
  zone: string;
  verification: Verification;
}

function VerificationDetails({ shop, destination, range, zone, verification }: DetailsProps) {
  const { isOperator } = useViewer();
  const { missingCount, mismatchedCount, wronglySubscribedCount, repairedCount } = verification;
  const canRepair = repairedCount === 0 && missingCount + mismatchedCount + wronglySubscribedCount > 0;
  const renderRunButton = (label: string, repair: boolean) => (
    <ActionButton
      label={label}
      variant={repair ? 'filled' : 'default'}
      send={(api) =>
        api.post<RunView>(`/shops/${shop}/runs`, {
          kind: 'verify',
          destination: destination.id,
          ...range,
          repair,
        })
      }
      onDone={({ id }) => openVerificationRun(id, zone)}
    />
  );
  return (
    <Stack>
      <Group justify="space-between" gap="xs">
        <Group gap="xs">
          <Text fw={600} miw={0}>
            {destination.name}
          </Text>
          <VerificationStatus verification={verification} />
          <Text size="sm">{formatTimeRange(range, zone)}</Text>
        </Group>
        {isOperator && destination.id !== null && (
          <Group gap="xs">
            {renderRunButton('Verify again', false)}
            {canRepair && renderRunButton('Repair', true)}
          </Group>
        )}
      </Group>
      {repairedCount > 0 && (
        <Notice tone="busy" title={`${formatCountWithNoun(repairedCount, 'record')} queued for repair`}>
          These figures precede the repair. A later verification confirms it.
        </Notice>
      )}
      <VerificationResult verification={verification} />
    </Stack>
  );
}

function RunResult({ run, zone }: { run: RunView; zone: string }) {
  const destination = useRunDestination(run);
  const { shop, window: range, verification } = run;
  return (
    verification && range && <VerificationDetails {...{ shop, destination, range, zone, verification }} />
  );
}

function VerificationRun({ id, zone }: { id: string; zone: string }) {
  const query = useResource<RunView>(`/runs/${id}`, {
    refetchInterval: ({ state }) => !state.data?.finishedAt && REFETCH_INTERVAL_MS,
  });
  const queryClient = useQueryClient();
  const finishedAt = query.data?.finishedAt;
  // The report behind the dialog shows the same result, and is refetched less often.
  useEffect(() => {
    if (finishedAt) void queryClient.invalidateQueries({}, { cancelRefetch: false });
  }, [finishedAt, queryClient]);
  return (
    <QueryBoundary query={query}>
      {(run) => (
        <Stack>
          {!run.finishedAt && (
            <div>
              <Status is={run.status} />
              <BackfillProgress run={run} label={TITLE} />
              <Text size="sm">The verification continues if you close this dialog.</Text>
            </div>
          )}
          {run.error && (
            <Notice tone="bad" title={run.error}>
              {run.fix}
            </Notice>
          )}
          <RunResult run={run} zone={zone} />
          {run.warnings.map((warning) => (
            <Notice key={warning} tone="warn" title={warning} />
          ))}
        </Stack>
      )}
    </QueryBoundary>
  );
}

/** Opens a dialog that shows the progress of run `id`, and then its result. */
export function openVerificationRun(id: string, zone: string) {
  openDialog({ title: TITLE, content: <VerificationRun key={id} id={id} zone={zone} /> });
}

export function VerificationDetailsButton(props: DetailsProps) {
  return (
    <Button
      variant="default"
      size="xs"
      onClick={() => openDialog({ title: TITLE, content: <VerificationDetails {...props} /> })}
    >
      Details
    </Button>
  );
}
