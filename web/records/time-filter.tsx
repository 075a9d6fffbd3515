import { Button, Group, Text, TextInput } from '@mantine/core';
import { IconX } from '@tabler/icons-react';
import { DateTime } from 'luxon';
import { use } from 'react';
import { useSearchParams } from 'react-router';
import { formatTimeRange } from '../time/format.ts';
import { ZoneContext } from '../time/time.tsx';
import { useUrlState } from '../ui/use-url-state.ts';

/** Returns a date range filter on the time at which records were read. */
export function useDayFilter() {
  const zone = use(ZoneContext);
  const [firstDay, setFirstDay] = useUrlState('readFrom');
  const [lastDay, setLastDay] = useUrlState('readTo');
  // Years before 2000 are treated as incomplete input and apply no filter.
  const getStartOfDay = (day: string, days: number) =>
    day >= '2000' ? DateTime.fromISO(day, { zone }).plus({ days }).toUTC().toISO() : null;
  const renderDayInput = (label: string, day: string, setDay: (day: string) => void) => (
    <TextInput
      type="date"
      miw={0}
      aria-label={label}
      defaultValue={day}
      onChange={({ currentTarget }) => setDay(currentTarget.value)}
    />
  );
  return {
    times: { from: getStartOfDay(firstDay, 0), to: getStartOfDay(lastDay, 1) },
    timeInputs: (
      <>
        <Group gap={6} wrap="nowrap" maw="100%">
          <Text c="dimmed" flex="none">
            Read
          </Text>
          {renderDayInput('Read from', firstDay, setFirstDay)}
          <Text c="dimmed" flex="none">
            to
          </Text>
          {renderDayInput('Read until', lastDay, setLastDay)}
        </Group>
        {(firstDay || lastDay) && <Text c="dimmed">in {zone}</Text>}
      </>
    ),
  };
}

/**
 * Returns a creation time filter if the URL has `createdFrom` and `createdTo` (set by count links), otherwise
 * `useDayFilter`.
 */
export function useTimeFilter() {
  const zone = use(ZoneContext);
  const dayFilter = useDayFilter();
  const [params, setParams] = useSearchParams();
  const [createdFrom, createdTo] = [params.get('createdFrom'), params.get('createdTo')];
  if (!createdFrom || !createdTo) return dayFilter;

  const rest = [...params].filter(([name]) => !name.startsWith('created'));
  return {
    times: { createdFrom, createdTo },
    timeInputs: (
      <Button
        variant="default"
        rightSection={<IconX size={14} aria-label="Remove" />}
        onClick={() => setParams(rest, { replace: true })}
      >
        Created {formatTimeRange({ from: createdFrom, to: createdTo }, zone)}
      </Button>
    ),
  };
}
