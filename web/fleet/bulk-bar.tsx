import { Checkbox, Group } from '@mantine/core';
import type { BulkView } from '../../src/fleet/bulk.ts';
import { formatCountWithNoun } from '../text.ts';
import { ActionButton } from '../ui/action-button.tsx';
import { showNotification, showErrorNotification } from '../ui/notify.ts';

export interface Selection {
  selected: string[];
  onSelect: (domains: string[]) => void;
}

const ACTIONS = [
  { action: 'sync', label: 'Sync now', statusLabel: 'Syncing' },
  { action: 'pause', label: 'Pause', statusLabel: 'Paused' },
  { action: 'resume', label: 'Resume', statusLabel: 'Resumed' },
];

export function BulkBar({ visibleDomains, selected, onSelect }: Selection & { visibleDomains: string[] }) {
  const isAllSelected = selected.length === visibleDomains.length;

  function showBulkResult(statusLabel: string, { results }: BulkView) {
    const failed = results.filter(({ ok }) => !ok);
    if (failed.length < results.length)
      showNotification(`${statusLabel} ${formatCountWithNoun(results.length - failed.length, 'shop')}.`);
    if (failed[0])
      showErrorNotification(
        `${formatCountWithNoun(failed.length, 'shop')} left selected. ${failed[0].domain}: ${failed[0].error ?? ''}`,
      );
    onSelect(failed.map(({ domain }) => domain));
  }

  return (
    <Group gap="xs" pl={13} mih={30}>
      <Checkbox
        size="xs"
        mr="xs"
        label={selected.length > 0 ? `${selected.length} selected` : 'Select all'}
        checked={isAllSelected}
        indeterminate={!isAllSelected && selected.length > 0}
        onChange={() => onSelect(isAllSelected ? [] : visibleDomains)}
      />
      {selected.length > 0 &&
        ACTIONS.map(({ action, label, statusLabel }) => (
          <ActionButton
            key={action}
            size="xs"
            label={label}
            send={(api) => api.post<BulkView>('/shops/bulk', { action, domains: selected })}
            onDone={(response) => showBulkResult(statusLabel, response)}
          />
        ))}
    </Group>
  );
}
