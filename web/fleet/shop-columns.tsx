import { Box, Checkbox, Group, Text } from '@mantine/core';
import type { FleetShopView } from '../../src/fleet/list-shops.ts';
import { HelpLink } from '../help/help-link.tsx';
import { type Topic, getDeliveryTopic, getShopTopic } from '../help/topics.ts';
import { ShopStatus } from '../shops/overall-status.tsx';
import { ShopDestinations } from '../shops/shop-delivery.tsx';
import {
  capitalizeFirstLetter,
  formatCountWithNoun,
  formatCount,
  formatSeconds,
  formatShortDomain,
} from '../text.ts';
import { Time } from '../time/time.tsx';
import { SecondaryText } from '../ui/secondary-text.tsx';
import { Link } from '../ui/link.tsx';
import { getStatusTone } from '../ui/status.tsx';
import type { Column } from '../ui/table.tsx';
import type { Selection } from './bulk-bar.tsx';

function renderNameCell({ domain, name }: FleetShopView, selection: Selection | null) {
  return (
    <Group gap="sm" wrap="nowrap" miw="12rem">
      {selection && (
        <Checkbox
          size="xs"
          aria-label={`Select ${domain}`}
          checked={selection.selected.includes(domain)}
          onChange={({ currentTarget }) =>
            selection.onSelect(
              currentTarget.checked
                ? [...selection.selected, domain]
                : selection.selected.filter((other) => other !== domain),
            )
          }
        />
      )}
      <div>
        <Link to={`/shops/${domain}`} fw={600}>
          {name}
        </Link>
        <SecondaryText>{formatShortDomain(domain)}</SecondaryText>
      </div>
    </Group>
  );
}

const renderStatusReason = (reason: string | null, fix: string | null | false, help: Topic) =>
  reason && (
    <>
      <Text size="xs" mt={2}>
        {reason}
      </Text>
      {fix && (
        <SecondaryText>
          {fix}
          <HelpLink topic={help} />
        </SecondaryText>
      )}
    </>
  );

const renderStatusCell = ({
  overall,
  status,
  statusReason,
  fix,
  streams,
  delivery,
  warnings,
}: FleetShopView) => (
  <Box maw="19rem">
    <ShopStatus overall={overall} />
    {renderStatusReason(
      statusReason,
      ['bad', 'warn'].includes(getStatusTone(status)) && fix,
      getShopTopic({ status, streams }),
    )}
    {renderStatusReason(delivery.reason, overall !== status && delivery.fix, getDeliveryTopic(delivery))}
    <SecondaryText>{warnings.length > 0 && formatCountWithNoun(warnings.length, 'warning')}</SecondaryText>
  </Box>
);

const renderLagCell = ({ streams }: FleetShopView) =>
  Object.entries(streams).map(([resource, { lagSeconds }]) => (
    <Group key={resource} gap="xs" justify="space-between" wrap="nowrap" w="7.5rem" fz="xs" lh={1.3}>
      <Text span inherit c="dimmed">
        {capitalizeFirstLetter(resource)}
      </Text>
      {lagSeconds === null ? '–' : formatSeconds(lagSeconds)}
    </Group>
  ));

export const buildShopColumns = (selection: Selection | null): Column<FleetShopView>[] => [
  { title: 'Shop', kind: 'prose', renderCell: (shop) => renderNameCell(shop, selection) },
  { title: 'Status', kind: 'prose', renderCell: renderStatusCell },
  { title: 'Goes to', kind: 'text', renderCell: (shop) => <ShopDestinations shop={shop} /> },
  { title: 'Lag', renderCell: renderLagCell },
  { title: 'Last run', renderCell: (shop) => <Time at={shop.lastRunAt} zone={shop.timezone} withClock /> },
  {
    title: 'Next run',
    renderCell: (shop) => <Time at={shop.nextRunAt} zone={shop.timezone} withClock fallback="None" />,
  },
  {
    title: 'Backlog',
    kind: 'number',
    renderCell: ({ delivery }) => formatCount(delivery.pending),
    renderSecondaryText: ({ delivery: { dead } }) => dead > 0 && `${formatCount(dead)} dead`,
  },
];
