import { Button, Group, NativeSelect, Paper, Skeleton, Stack, TextInput } from '@mantine/core';
import { DateTime } from 'luxon';
import { lazy, Suspense, use } from 'react';
import type { Period } from '../../src/reports/periods.ts';
import type { ReportView } from '../../src/reports/report.ts';
import { appendQuery } from '../api/client.ts';
import { useApiMutation } from '../api/use-api-mutation.ts';
import { useResource } from '../api/use-resource.ts';
import { ZoneContext } from '../time/time.tsx';
import { Section } from '../ui/heading.tsx';
import { showErrorNotification } from '../ui/notify.ts';
import { QueryBoundary } from '../ui/query-boundary.tsx';
import { saveFile } from '../ui/save-file.ts';
import { SecondaryText } from '../ui/secondary-text.tsx';
import { useUrlState } from '../ui/use-url-state.ts';
import { LastVerifications } from '../verifications/last-verifications.tsx';
import { formatDay } from './format.ts';
import { ReportTotals } from './report-totals.tsx';

const CHART_HEIGHT = 180;
const REFETCH_INTERVAL_MS = 15_000;
const DEFAULT_PERIOD: Period = 'last_30_days';
const CUSTOM_PERIOD = 'custom';

const PERIOD_LABELS: Record<Period | typeof CUSTOM_PERIOD, string> = {
  today: 'Today',
  yesterday: 'Yesterday',
  last_7_days: 'Last 7 days',
  last_30_days: 'Last 30 days',
  this_month: 'This month',
  last_month: 'Last month',
  custom: 'Other days',
};

// Loaded lazily, because the chart library is as large as the rest of the bundle.
const DailyBars = lazy(() => import('./daily-bars.tsx'));

function DownloadCsvButton({ path, report }: { path: string; report?: ReportView }) {
  const download = useApiMutation<Blob, ReportView>({
    send: (api, { from, to }) => api.get(appendQuery(`${path}/csv`, { from, to })),
    onDone: (csv) => report && saveFile(`${report.shop}-report-${report.from}-${report.to}.csv`, csv),
    onError: ({ message }) => showErrorNotification(message),
  });
  return (
    <Button
      variant="default"
      disabled={!report}
      loading={download.isPending}
      onClick={() => report && download.mutate(report)}
    >
      Download report
    </Button>
  );
}

function ReportBody({ report }: { report: ReportView }) {
  const { from, to, timezone, days, firstRecordedDay, currency, otherCurrencies } = report;
  return (
    <Paper p="md">
      <Stack>
        <ReportTotals report={report} />
        {days.length > 1 && firstRecordedDay && (
          <Suspense fallback={<Skeleton height={CHART_HEIGHT} />}>
            <DailyBars report={report} height={CHART_HEIGHT} />
          </Suspense>
        )}
        <SecondaryText>
          {from === to ? formatDay(from) : `${formatDay(from)} to ${formatDay(to)}`}, {timezone}.
          {otherCurrencies.length > 0 && days.length > 1 && ` The chart shows only ${currency}.`}
          {!firstRecordedDay && ' Nothing is recorded yet.'}
          {firstRecordedDay &&
            from < firstRecordedDay &&
            ` Nothing is recorded before ${formatDay(firstRecordedDay)}.`}
        </SecondaryText>
        <LastVerifications report={report} />
      </Stack>
    </Paper>
  );
}

/** Renders the report at `path`. The URL parameter `period` contains a preset, or two days as `FROM..TO`. */
export function ShopReport({ path }: { path: string }) {
  const today = DateTime.now().setZone(use(ZoneContext)).toFormat('yyyy-LL-dd');
  const [period, setPeriod] = useUrlState('period');
  const [from = '', to] = period.split('..');
  const query = useResource<ReportView>(appendQuery(path, to === undefined ? { period } : { from, to }), {
    refetchInterval: REFETCH_INTERVAL_MS,
  });
  const report = query.data;
  // Years before 2000 are incomplete input.
  const renderDayInput = (label: string, value: string, buildPeriod: (day: string) => string) => (
    <TextInput
      type="date"
      label={label}
      defaultValue={value}
      max={today}
      onChange={({ currentTarget }) => {
        if (currentTarget.value >= '2000') setPeriod(buildPeriod(currentTarget.value));
      }}
    />
  );
  return (
    <Section
      title="Report"
      actions={
        <>
          <NativeSelect
            aria-label="Period"
            data={Object.entries(PERIOD_LABELS).map(([value, label]) => ({ value, label }))}
            value={to === undefined ? period || DEFAULT_PERIOD : CUSTOM_PERIOD}
            onChange={({ currentTarget: { value } }) =>
              setPeriod(value === CUSTOM_PERIOD ? `${report?.from ?? today}..${report?.to ?? today}` : value)
            }
          />
          <DownloadCsvButton path={path} report={report} />
        </>
      }
    >
      {to !== undefined && (
        <Group gap="xs">
          {renderDayInput('From', from, (day) => `${day}..${to}`)}
          {renderDayInput('To', to, (day) => `${from}..${day}`)}
        </Group>
      )}
      <QueryBoundary query={query}>{(data) => <ReportBody report={data} />}</QueryBoundary>
    </Section>
  );
}
