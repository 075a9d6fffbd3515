import { Box, Center, Group, Text, Title, UnstyledButton } from '@mantine/core';
import { Link } from 'react-router';
import type { FleetView } from '../../src/fleet/overview.ts';
import { OVERALL_STATUSES, type OverallStatus } from '../../src/fleet/status/statuses.ts';
import { OVERALL_STATUS_BADGES } from '../shops/overall-status.tsx';
import { formatCountWithNoun, formatCount } from '../text.ts';
import { Status } from '../ui/status.tsx';
import { type Tone, TONE_ICONS, getToneColor, getToneTint } from '../ui/tone.ts';

function getFleetTone({ inTrouble, problems, caughtUp }: FleetView): Tone {
  if (inTrouble > 0) return 'bad';
  if (problems > 0) return 'warn';
  return caughtUp > 0 ? 'good' : 'quiet';
}

function formatStatusLabel(status: OverallStatus) {
  const label = OVERALL_STATUS_BADGES[status][1].toLowerCase();
  if (status === 'reconnect') return `to ${label}`;
  return label.includes(' ') ? `with ${label}` : label;
}

function Total({
  to,
  count,
  label,
  isErrorCount,
}: {
  to: string;
  count: number;
  label: string;
  isErrorCount?: boolean;
}) {
  return (
    <UnstyledButton component={Link} to={to}>
      <Text fz={22} fw={650} lh={1.3} c={isErrorCount && count > 0 ? getToneColor('bad') : undefined}>
        {formatCount(count)}
      </Text>
      <Text size="xs" c="dimmed">
        {label}
      </Text>
    </UnstyledButton>
  );
}

/**
 * Renders the fleet summary. If `stale` is true it uses a neutral color, so an unreachable server does not appear
 * healthy.
 */
export function Headline({ fleet, stale }: { fleet: FleetView; stale: boolean }) {
  const tone = stale ? 'quiet' : getFleetTone(fleet);
  const Icon = TONE_ICONS[tone];
  const { caughtUp, total, overallStatuses: statuses, deliveries, openIncidents } = fleet;
  return (
    <Group justify="space-between" gap="md" py={4}>
      <Group wrap="nowrap" align="start">
        <Center w={52} h={52} flex="none" bdrs="50%" bg={getToneTint(tone, 13)} c={getToneColor(tone)}>
          <Icon size={30} aria-hidden />
        </Center>
        <Box>
          <Title order={1} fz={{ base: 22, sm: 28 }} lh={1.2} textWrap="balance">
            {formatCount(caughtUp)} of {formatCountWithNoun(total, 'shop')} caught up
            {stale && ' when last seen'}
          </Title>
          <Group gap={6} mt={6}>
            {OVERALL_STATUSES.filter((status) => statuses[status] > 0).map((status) => (
              <UnstyledButton key={status} component={Link} to={`/?status=${status}`} preventScrollReset>
                <Status
                  is={OVERALL_STATUS_BADGES[status][0]}
                  label={`${formatCount(statuses[status])} ${formatStatusLabel(status)}`}
                />
              </UnstyledButton>
            ))}
          </Group>
        </Box>
      </Group>
      <Group gap="lg">
        <Total to="/deliveries?status=pending" count={deliveries.pending} label="Waiting deliveries" />
        <Total to="/deliveries?status=dead" count={deliveries.dead} label="Dead deliveries" isErrorCount />
        <Total to="/incidents" count={openIncidents} label="Open incidents" isErrorCount />
      </Group>
    </Group>
  );
}
