import { NativeSelect, Stack, Text } from '@mantine/core';
import { useDebouncedValue } from '@mantine/hooks';
import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { useState } from 'react';
import type { Preview as Result } from '../../../src/destinations/transforms/preview.ts';
import type { EventWithDelivery } from '../../../src/events/find-events.ts';
import type { Page } from '../../../src/platform/paging.ts';
import { appendQuery } from '../../api/client.ts';
import { useResource } from '../../api/use-resource.ts';
import { useViewer } from '../../api/viewer.ts';
import { SideBySide } from '../../forms/layout.tsx';
import { describeRecord } from '../../records/describe-record.tsx';
import { capitalizeFirstLetter } from '../../text.ts';
import { CodeBlock } from '../../ui/code-block.tsx';
import { Notice } from '../../ui/notice.tsx';
import { formatRuleErrors } from './rule-labels.ts';
import { parseExactJson } from '../../api/exact-json.ts';

const RESOURCES = [
  { value: 'orders', label: 'An order', sample: 'order.created' },
  { value: 'checkouts', label: 'A checkout', sample: 'checkout.abandoned' },
  { value: 'customers', label: 'A customer', sample: 'customer.created' },
] as const;

/** The CRM whose rules apply to the preview. */
interface CrmTarget {
  kind: string;
  includeTestOrders: unknown;
}

interface SettingsResult {
  settings: object;
  errorMessage?: string;
}

function tryGetSettings(settings: () => object): SettingsResult {
  try {
    return { settings: settings() };
  } catch (error) {
    return { settings: {}, errorMessage: (error as Error).message };
  }
}

function PreviewOutput({
  result: { filteredOut, passesAnyway, passReason, url, body, fields },
}: {
  result: Result;
}) {
  const output = body ?? fields;
  return (
    <>
      {filteredOut && !passesAnyway ? (
        <Notice tone="quiet" title={capitalizeFirstLetter(filteredOut)} />
      ) : (
        <Notice
          tone="good"
          title={passReason ? `This record would be sent: ${passReason}` : 'This record would be sent'}
        />
      )}
      {url !== null && <CodeBlock label="Request URL">{url}</CodeBlock>}
      {output !== null && <CodeBlock label="Preview">{JSON.stringify(output, null, 2)}</CodeBlock>}
    </>
  );
}

/** Renders the preview for a selected record. `shop`, if set, limits the selectable records to that shop. */
function RecordPreview({
  settingsResult: { settings: previewSettings, errorMessage },
  target,
  destinationId,
  shop,
}: {
  settingsResult: SettingsResult;
  target?: CrmTarget;
  destinationId?: string;
  shop?: string;
}) {
  const { api, isOperator } = useViewer();
  const [resource, setResource] = useState<(typeof RESOURCES)[number]>(RESOURCES[0]);
  const [selectedEventId, setSelectedEventId] = useState('');
  const latestEventsQuery = useResource<Page<EventWithDelivery>>(
    appendQuery('/events', { resource: resource.value, shop: isOperator ? shop : undefined, limit: 20 }),
    {
      refetchInterval: false,
      retry: false,
    },
  );
  const events =
    latestEventsQuery.data?.data.filter(({ data, crmOnly }) => data && (target || !crmOnly)) ?? [];
  const event = events.find(({ id }) => id === selectedEventId) ?? events[0];
  const path = event ? `/events/${event.id}/preview` : `/sample-event/preview?type=${resource.sample}`;
  const [requestBody] = useDebouncedValue(
    JSON.stringify({ ...previewSettings, ...target, destination: destinationId }),
    300,
  );
  const { data, error } = useQuery({
    queryKey: [path, requestBody],
    queryFn: () => api.post<Result>(path, parseExactJson(requestBody) as object),
    enabled: !latestEventsQuery.isPending,
    placeholderData: keepPreviousData,
    refetchInterval: false,
    retry: false,
  });
  const hint = errorMessage ?? error?.message;
  const records = events.map((candidate) => ({
    value: candidate.id,
    label: `${describeRecord(candidate).title}, ${candidate.type}`,
  }));
  return (
    <Stack gap="sm" role="region" aria-label="Live preview">
      <SideBySide>
        <NativeSelect
          label="Preview on"
          data={RESOURCES.map(({ value, label }) => ({ value, label }))}
          value={resource.value}
          onChange={({ currentTarget }) => setResource(RESOURCES[currentTarget.selectedIndex] ?? resource)}
        />
        <NativeSelect
          label="Record"
          data={event ? records : [{ value: '', label: 'A sample, as none is stored' }]}
          value={event?.id ?? ''}
          onChange={({ currentTarget }) => setSelectedEventId(currentTarget.value)}
        />
      </SideBySide>
      {hint ? (
        <Text c="dimmed" role="status">
          {capitalizeFirstLetter(formatRuleErrors(hint))}
        </Text>
      ) : (
        data && <PreviewOutput result={data} />
      )}
    </Stack>
  );
}

/**
 * Renders the live preview. Fetches no buyer data until a setting is non-null. `settings` throws on incomplete
 * input.
 */
export function Preview({
  settings,
  target,
  destinationId,
  shop,
}: {
  settings: () => object;
  target?: CrmTarget;
  destinationId?: string;
  shop?: string;
}) {
  const settingsResult = tryGetSettings(settings);
  const isEmpty =
    !settingsResult.errorMessage && Object.values(settingsResult.settings).every((value) => value === null);
  return isEmpty ? null : (
    <RecordPreview
      settingsResult={settingsResult}
      target={target}
      destinationId={destinationId}
      shop={shop}
    />
  );
}
