import { Group } from '@mantine/core';
import { capitalizeFirstLetter } from '../text.ts';
import type { Column } from './table.tsx';
import { type Tone, TONE_ICONS, getToneColor, getToneTint } from './tone.ts';

/** Maps every API status value to a tone. A status has the same tone for all resource types. */
const TONES = {
  healthy: 'good',
  succeeded: 'good',
  delivered: 'good',
  resolved: 'good',
  active: 'good',
  done: 'good',
  used: 'good',
  added: 'good',
  updated: 'good',
  arriving: 'good',
  new: 'busy',
  waiting: 'busy',
  queued: 'busy',
  running: 'busy',
  pending: 'busy',
  open: 'busy',
  late: 'warn',
  incomplete: 'warn',
  throttled: 'warn',
  silent: 'warn',
  reconnect: 'bad',
  failing: 'bad',
  failed: 'bad',
  dead: 'bad',
  down: 'bad',
  gone: 'bad',
  ongoing: 'bad',
  paused: 'quiet',
  uninstalled: 'quiet',
  disabled: 'quiet',
  cancelled: 'quiet',
  closed: 'quiet',
  expired: 'quiet',
  revoked: 'quiet',
  unchanged: 'quiet',
  unavailable: 'quiet',
  off: 'quiet',
  skipped: 'quiet',
} satisfies Record<string, Tone>;

type StatusName = keyof typeof TONES;

export const getStatusTone = (status: StatusName): Tone => TONES[status];

/** Returns the display label for `status`. */
export const getStatusLabel = (status: string) => (status === 'pending' ? 'waiting' : status);

export function Status({
  is,
  label = capitalizeFirstLetter(getStatusLabel(is)),
}: {
  is: StatusName;
  label?: string;
}) {
  const tone = TONES[is];
  const Icon = TONE_ICONS[tone];
  return (
    <Group
      component="span"
      display="inline-flex"
      gap={4}
      wrap="nowrap"
      py={2}
      pl={6}
      pr={9}
      bdrs="xl"
      fz="xs"
      fw={600}
      c={getToneColor(tone)}
      bg={getToneTint(tone, 11)}
      style={{ whiteSpace: 'nowrap', verticalAlign: 'middle' }}
    >
      <Icon size={15} aria-hidden />
      {label}
    </Group>
  );
}

export const STATUS_COLUMN: Column<{ status: StatusName }> = {
  title: 'Status',
  renderCell: ({ status }) => <Status is={status} />,
};
