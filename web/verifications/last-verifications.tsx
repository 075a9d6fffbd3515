import { Box, Divider, Group, Stack, Text } from '@mantine/core';
import type { ReportView } from '../../src/reports/report.ts';
import type { ReportVerificationView } from '../../src/reports/verifications.ts';
import { useViewer } from '../api/viewer.ts';
import { formatCount, formatCountWithNoun } from '../text.ts';
import { formatTimeRange } from '../time/format.ts';
import { Time } from '../time/time.tsx';
import { DialogButton } from '../ui/dialog.tsx';
import { SecondaryText } from '../ui/secondary-text.tsx';
import { Status } from '../ui/status.tsx';
import { VerificationDetailsButton } from './verification-dialog.tsx';
import { VerificationForm } from './verification-form.tsx';
import {
  formatDifferenceCounts,
  formatOrderCounts,
  formatRevenue,
  VerificationStatus,
} from './verification-result.tsx';

function LastResult({ last, zone }: { last: NonNullable<ReportVerificationView['last']>; zone: string }) {
  const { verification } = last;
  const { excludedCount, repairedCount } = verification;
  const found = formatRevenue(verification, 'foundRevenue');
  const expected = formatRevenue(verification, 'expectedRevenue');
  const totals = [
    formatOrderCounts(verification),
    found === expected ? `${found} of ${expected}` : `${found} in the CRM, ${expected} in Shopify`,
  ];
  const findings = [
    formatDifferenceCounts(verification),
    excludedCount > 0 && `${formatCount(excludedCount)} excluded`,
    repairedCount > 0 && `${formatCount(repairedCount)} queued for repair`,
  ];
  return (
    <>
      <Text size="sm">{totals.join(' · ')}</Text>
      <Text size="sm">{findings.filter(Boolean).join(' · ')}</Text>
      <SecondaryText>
        {formatTimeRange(last, zone)} · verified <Time at={last.finishedAt} />
      </SecondaryText>
    </>
  );
}

function VerificationRow({ report, entry }: { report: ReportView; entry: ReportVerificationView }) {
  const { isOperator } = useViewer();
  const { destination, last, error, openDifferenceCount } = entry;
  return (
    <Group justify="space-between" gap="xs">
      <Box flex="1 1 16rem" miw={0}>
        <Group gap="xs">
          <Text fw={600} miw={0}>
            {destination.name}
          </Text>
          {last ? (
            <VerificationStatus verification={last.verification} />
          ) : (
            <Status is="off" label="Not verified yet" />
          )}
        </Group>
        {last && <LastResult last={last} zone={report.timezone} />}
        {last?.verification.isClean && openDifferenceCount > 0 && (
          <Text size="sm" c="var(--bad)">
            {formatCountWithNoun(openDifferenceCount, 'difference')} from earlier verifications still open
          </Text>
        )}
        {error && (
          <Text size="sm" c="var(--bad)">
            The latest verification failed. {error}
          </Text>
        )}
      </Box>
      <Group gap="xs">
        {last && (
          <VerificationDetailsButton
            shop={report.shop}
            destination={destination}
            range={{ from: last.from, to: last.to }}
            zone={report.timezone}
            verification={last.verification}
          />
        )}
        {isOperator && destination.id !== null && (
          <DialogButton size="xs" label="Verify" title={`Verify ${destination.name}`}>
            <VerificationForm report={report} destination={destination.id} />
          </DialogButton>
        )}
      </Group>
    </Group>
  );
}

/** Renders the last verification of each CRM destination, or nothing if the shop has none. */
export function LastVerifications({ report }: { report: ReportView }) {
  if (report.verifications.length === 0) return null;
  return (
    <Stack gap="sm" role="group" aria-label="Last verification">
      <Divider label="Last verification" labelPosition="left" />
      {report.verifications.map((entry, index) => (
        <VerificationRow key={entry.destination.id ?? index} report={report} entry={entry} />
      ))}
    </Stack>
  );
}
