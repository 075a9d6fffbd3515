import { Text } from '@mantine/core';
import type { DestinationView } from '../../src/destinations/view.ts';
import { ListPage } from '../operator/list-page.tsx';
import { describeShops, formatCount } from '../text.ts';
import { Empty } from '../ui/empty.tsx';
import { LastRequest } from '../ui/last-result.tsx';
import { Link } from '../ui/link.tsx';
import { STATUS_COLUMN } from '../ui/status.tsx';
import type { Column } from '../ui/table.tsx';
import { AddDestinationButton } from './add-destination.tsx';
import { getDestinationName, formatDestinationShops } from './destination-name.tsx';
import { TestButton } from './test-button.tsx';

const COLUMNS: Column<DestinationView>[] = [
  {
    title: 'Destination',
    kind: 'prose',
    renderCell: (row) => (
      <Link to={`/destinations/${row.id}`} fw={600}>
        {getDestinationName(row)}
      </Link>
    ),
    renderSecondaryText: (row) => row.url,
  },
  STATUS_COLUMN,
  {
    title: 'Receives',
    kind: 'text',
    renderCell: (row) => (
      <>
        {formatDestinationShops(row)}
        {row.unknownShops.length > 0 && (
          <Text inherit c="var(--warn)">
            No such shop: {describeShops(row.unknownShops)}
          </Text>
        )}
      </>
    ),
    renderSecondaryText: ({ events }) => events?.join(', ') ?? 'All events',
  },
  { title: 'Last result', kind: 'text', renderCell: (row) => <LastRequest of={row} /> },
  { title: 'Backlog', kind: 'number', renderCell: ({ pending }) => formatCount(pending) },
  {
    title: 'Dead',
    kind: 'number',
    renderCell: ({ id, dead }) =>
      dead > 0 ? (
        <Link to={`/destinations/${id}?status=dead`} c="var(--bad)" fw={600}>
          {formatCount(dead)}
        </Link>
      ) : (
        0
      ),
  },
];

export function DestinationsPage() {
  return (
    <ListPage
      title="Destinations"
      help="destinations"
      about="The CRMs and webhooks that records are sent to."
      path="/destinations"
      addButton={<AddDestinationButton />}
      columns={COLUMNS}
      actions={(row) => <TestButton id={row.id} name={getDestinationName(row)} size="xs" />}
      empty={
        <Empty title="No destinations yet">Add a CRM or a webhook, and each new record is sent to it.</Empty>
      }
    />
  );
}
