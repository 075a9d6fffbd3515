import { Button, Group, Text, TextInput } from '@mantine/core';
import { DateTime } from 'luxon';
import { useEffect, useRef } from 'react';
import type { CountLine, CountsView } from '../../src/fleet/counts/view.ts';
import type { FleetShopView } from '../../src/fleet/list-shops.ts';
import { INACTIVE_STATUSES } from '../../src/fleet/status/statuses.ts';
import { SUB_PATH, appendQuery } from '../api/client.ts';
import { useApiMutation } from '../api/use-api-mutation.ts';
import { useResource } from '../api/use-resource.ts';
import { useViewer } from '../api/viewer.ts';
import { HelpLink } from '../help/help-link.tsx';
import { getErrorTopic } from '../help/topics.ts';
import { OUTCOME_LABELS } from '../records/describe-record.tsx';
import { capitalizeFirstLetter, formatCountWithNoun, formatCount } from '../text.ts';
import { formatShortTimestamp } from '../time/format.ts';
import { Time } from '../time/time.tsx';
import { ActionButton } from '../ui/action-button.tsx';
import { SecondaryText } from '../ui/secondary-text.tsx';
import { Section } from '../ui/heading.tsx';
import { Link } from '../ui/link.tsx';
import { QueryBoundary } from '../ui/query-boundary.tsx';
import { Notice } from '../ui/notice.tsx';
import { showErrorNotification } from '../ui/notify.ts';
import { type Column, Table } from '../ui/table.tsx';
import { getToneColor } from '../ui/tone.ts';
import { useUrlState } from '../ui/use-url-state.ts';

const COUNT_POLL_INTERVAL_MS = 1000;

const isCounting = (counts?: CountsView) => counts?.run?.finishedAt === null;

function renderDifferenceCell({ shopify, differences, caught, filtered, pending, dead }: CountLine) {
  return (
    <>
      {shopify !== null && differences.length === 0 && pending + dead === 0 && (
        <Text size="xs" c="dimmed">
          {filtered === 0 ? 'Matches Shopify' : `All read, ${formatCount(filtered)} not sent`}
        </Text>
      )}
      {dead > 0 && (
        <Text size="xs" c={getToneColor('bad')}>
          {formatCount(dead)} could not be delivered
        </Text>
      )}
      {pending > 0 && <Text size="xs">{formatCount(pending)} not delivered yet</Text>}
      {differences.map(({ code, count, reason }) => (
        <Text key={code} size="xs" c={code === 'unexplained' ? getToneColor('bad') : undefined}>
          {formatCount(Math.abs(count))} {reason}
          {code === 'unexplained' && <HelpLink topic="counts" />}
        </Text>
      ))}
      <SecondaryText>
        {caught > 0 && `A sweep found and forwarded ${formatCountWithNoun(caught, 'missing record')}.`}
      </SecondaryText>
    </>
  );
}

function buildColumns({ from, through }: CountsView): Column<CountLine>[] {
  const buildNumberColumn = (
    title: string,
    field: 'read' | keyof typeof OUTCOME_LABELS,
  ): Column<CountLine> => ({
    title,
    kind: 'number',
    renderCell({ resource, [field]: count }) {
      const delivery = field === 'read' ? null : field;
      const to = appendQuery('', {
        tab: 'records',
        resource,
        delivery,
        createdFrom: from,
        createdTo: through,
      });
      if (count === 0) return 0;
      return (
        <Link to={to} fw={600} c={field === 'dead' ? getToneColor('bad') : undefined}>
          {formatCount(count)}
        </Link>
      );
    },
  });
  return [
    {
      title: 'Resource',
      kind: 'prose',
      renderCell: ({ resource }) => <b>{capitalizeFirstLetter(resource)}</b>,
    },
    {
      title: 'In Shopify',
      kind: 'number',
      renderCell: ({ shopify }) => (shopify === null ? '–' : formatCount(shopify)),
    },
    buildNumberColumn('Read', 'read'),
    ...(['filtered', 'delivered', 'pending', 'dead'] as const).map((field) =>
      buildNumberColumn(OUTCOME_LABELS[field], field),
    ),
    { title: 'Difference', kind: 'prose', renderCell: renderDifferenceCell },
  ];
}

/**
 * Requests a Shopify count once per displayed date range. Skips paused shops, because a count may forward records.
 */
function useAutomaticCount(shop: FleetShopView, path: string, counts: CountsView | undefined) {
  const { readOnly } = useViewer();
  const requestedRanges = useRef(new Set<string>());
  const { mutate } = useApiMutation({
    send: (api, days: CountsView['days']) => api.post(path, days),
    onError: ({ message }) => showErrorNotification(message),
  });
  const canRequestCount = !readOnly && ![...INACTIVE_STATUSES, 'reconnect'].includes(shop.status);
  useEffect(() => {
    if (!canRequestCount || !counts) return;
    const key = `${counts.shop} ${counts.days.from} ${counts.days.to}`;
    if (requestedRanges.current.has(key)) return;
    requestedRanges.current.add(key);
    if (counts.outdated) mutate(counts.days);
  }, [canRequestCount, counts, mutate]);
}

function CountsTable({ counts }: { counts: CountsView }) {
  const { run, lines, through, timezone, countedAt } = counts;
  return (
    <>
      {run?.error && (
        <Notice
          tone="warn"
          help={getErrorTopic(run.errorCode)}
          title={`Shopify's count failed for ${run.error}`}
        >
          {run.fix}
        </Notice>
      )}
      <Table
        label="Records of these days"
        columns={buildColumns(counts)}
        rows={lines.map((line) => ({ ...line, id: line.resource }))}
      />
      <SecondaryText>
        Records created before {formatShortTimestamp(through, timezone)}.{' '}
        {isCounting(counts) ? (
          'Asking Shopify…'
        ) : (
          <>
            Shopify was asked: <Time at={countedAt} fallback="not yet" />
          </>
        )}
      </SecondaryText>
    </>
  );
}

/** Renders record counts by delivery outcome for a date range, compared with Shopify's count. */
export function RecordCounts({ shop }: { shop: FleetShopView }) {
  const today = DateTime.now().setZone(shop.timezone).toFormat('yyyy-LL-dd');
  const [firstDay, setFirstDay] = useUrlState('firstDay');
  const [lastDay, setLastDay] = useUrlState('lastDay');
  const days = { from: firstDay || today, to: lastDay || today };
  const path = `/shops/${shop.domain}/counts`;
  const query = useResource<CountsView>(appendQuery(path, firstDay || lastDay ? days : {}), {
    refetchInterval: ({ state }) =>
      isCounting(state.data) ? COUNT_POLL_INTERVAL_MS : 5 * COUNT_POLL_INTERVAL_MS,
  });
  useAutomaticCount(shop, path, query.data);
  // Years before 2000 are treated as incomplete input and clear the value.
  const renderDayInput = (label: string, value: string, setDay: (day: string) => void) => (
    <TextInput
      type="date"
      label={label}
      defaultValue={value}
      max={today}
      onChange={({ currentTarget }) => setDay(currentTarget.value >= '2000' ? currentTarget.value : '')}
    />
  );
  return (
    <Section title="Did every record arrive?">
      <Group gap="xs" align="end">
        {renderDayInput('First day', days.from, setFirstDay)}
        {renderDayInput('Last day', days.to, setLastDay)}
        <Group gap="xs" ml={{ sm: 'auto' }}>
          {shop.status !== 'uninstalled' && (
            <ActionButton label="Count again" send={(api) => api.post(path, days)} />
          )}
          <Button
            variant="default"
            component="a"
            download
            href={appendQuery(`${SUB_PATH}/api/v1${path}/csv`, days)}
          >
            Download CSV
          </Button>
        </Group>
      </Group>
      <QueryBoundary query={query}>{(counts) => <CountsTable counts={counts} />}</QueryBoundary>
    </Section>
  );
}
