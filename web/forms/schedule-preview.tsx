import { List, Paper, Text } from '@mantine/core';
import { useDebouncedValue } from '@mantine/hooks';
import { keepPreviousData } from '@tanstack/react-query';
import type { SchedulePreview as Preview } from '../../src/schedule/preview.ts';
import { appendQuery } from '../api/client.ts';
import { useResource } from '../api/use-resource.ts';
import { capitalizeFirstLetter } from '../text.ts';
import { formatFullTimestamp } from '../time/format.ts';

/** Renders the description of `expression` and, unless `timezone` is null, its next occurrences. */
export function SchedulePreview({ expression, timezone }: { expression: string; timezone: string | null }) {
  const [previewPath] = useDebouncedValue(appendQuery('/schedules/preview', { expression, timezone }), 400);
  const { data, error } = useResource<Preview>(previewPath, {
    placeholderData: keepPreviousData,
    refetchInterval: false,
  });
  return (
    <Paper p="sm" bg="var(--page)" role="status" aria-label="Schedule in words">
      {error && <Text c="dimmed">{capitalizeFirstLetter(error.message.replace(/^expression: /, ''))}</Text>}
      {!error && data && (
        <>
          <Text fw={600}>{data.description}</Text>
          {timezone && (
            <List size="xs" c="dimmed" mt={4} listStyleType="none" p={0} aria-label="Next fires">
              {data.fires.map((occurrence) => (
                <List.Item key={occurrence}>{formatFullTimestamp(occurrence, data.timezone)}</List.Item>
              ))}
            </List>
          )}
        </>
      )}
    </Paper>
  );
}
