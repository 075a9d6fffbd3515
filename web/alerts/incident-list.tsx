import { Stack, Text } from '@mantine/core';
import type { IncidentView } from '../../src/alerts/incidents/incident-view.ts';
import { usePages } from '../api/use-pages.ts';
import { getReceiverPath } from '../destinations/destination-name.tsx';
import { TestButton } from '../destinations/test-button.tsx';
import { HelpLink } from '../help/help-link.tsx';
import { getIncidentTopic } from '../help/topics.ts';
import { ConnectionTest } from '../shops/connection-test.tsx';
import { ShopLink } from '../shops/shop-link.tsx';
import { formatSeconds, formatShortDomain } from '../text.ts';
import { Time } from '../time/time.tsx';
import { SecondaryText } from '../ui/secondary-text.tsx';
import { DialogButton } from '../ui/dialog.tsx';
import { Empty } from '../ui/empty.tsx';
import { Section } from '../ui/heading.tsx';
import { Link } from '../ui/link.tsx';
import { PagedTable } from '../ui/paged-table.tsx';
import { Status } from '../ui/status.tsx';
import type { Column } from '../ui/table.tsx';

const RESOLUTION_LABELS = {
  recovered: 'Recovered',
  withdrawn: 'Ended without a recovery',
  superseded: 'Became another incident',
};

function renderSummaryCell(incident: IncidentView) {
  const { title, cause, fix, status, affectedShops } = incident;
  return (
    <>
      <Text fw={600}>{title}</Text>
      <Text>{cause}</Text>
      {affectedShops.length > 0 && (
        <Text>Left without records: {affectedShops.map(formatShortDomain).join(', ')}</Text>
      )}
      {status === 'open' && (
        <SecondaryText>
          {fix}
          <HelpLink topic={getIncidentTopic(incident)} />
        </SecondaryText>
      )}
    </>
  );
}

function renderStatusCell({ openedAt, resolvedAt, resolution, flapping }: IncidentView) {
  if (!resolvedAt)
    return (
      <>
        <Status is="ongoing" />
        <SecondaryText>{flapping && 'Keeps coming back'}</SecondaryText>
      </>
    );
  const duration = formatSeconds((Date.parse(resolvedAt) - Date.parse(openedAt)) / 1000);
  return (
    <>
      <Status is={resolution === 'recovered' ? 'resolved' : 'closed'} />
      <SecondaryText>
        {RESOLUTION_LABELS[resolution ?? 'recovered']} after {duration}
      </SecondaryText>
    </>
  );
}

const COLUMNS: Column<IncidentView>[] = [
  { title: 'Incident', kind: 'prose', renderCell: renderSummaryCell },
  {
    title: 'About',
    kind: 'text',
    renderCell: ({ destination, shop }) =>
      destination?.isShared ? (
        destination.name
      ) : destination ? (
        <Link to={getReceiverPath(destination.id, destination.kind === 'call')}>
          {destination.name ?? destination.origin}
        </Link>
      ) : (
        <ShopLink domain={shop} />
      ),
  },
  { title: 'Status', renderCell: renderStatusCell },
  { title: 'Began', renderCell: ({ openedAt }) => <Time at={openedAt} withClock /> },
];

/** Renders the incident's test button. Scheduled calls have none, because every request is a real run. */
function renderTestButton({ kind, destination, shop }: IncidentView) {
  if (['no_destination', 'count_differs', 'crm_differs', 'verification_failing'].includes(kind)) return null;
  if (destination)
    return (
      destination.kind !== 'call' &&
      !destination.isShared && (
        <TestButton id={destination.id} name={destination.name ?? undefined} size="xs" />
      )
    );
  return (
    shop && (
      <DialogButton size="xs" label="Test" title={`Test ${formatShortDomain(shop)}`}>
        <Stack gap="sm">
          <ConnectionTest domain={shop} />
        </Stack>
      </DialogButton>
    )
  );
}

export function IncidentList({ shop }: { shop?: string }) {
  const openIncidents = usePages<IncidentView>('/incidents', { shop, status: 'open' });
  const resolvedIncidents = usePages<IncidentView>('/incidents', { shop, status: 'resolved' });
  return (
    <>
      <Section title="Open">
        <PagedTable
          columns={COLUMNS}
          label="Open incidents"
          pages={openIncidents}
          actions={renderTestButton}
          empty={<Empty title="No open incidents" />}
        />
      </Section>
      <Section title="Resolved">
        <PagedTable
          columns={COLUMNS}
          label="Resolved incidents"
          pages={resolvedIncidents}
          empty={<Empty title="No past incidents" />}
        />
      </Section>
    </>
  );
}
