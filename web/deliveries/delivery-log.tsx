import type { DeliveryView } from '../../src/delivery/find-deliveries.ts';
import { usePages } from '../api/use-pages.ts';
import { ReceiverLink } from '../destinations/destination-name.tsx';
import { DestinationPicker } from '../destinations/destination-picker.tsx';
import { TestButton } from '../destinations/test-button.tsx';
import { getPickerFilterProps } from '../forms/picker.tsx';
import { formatRecordTitle } from '../records/describe-record.tsx';
import { SCAN_LIMIT_EMPTY_STATE, useRecordFilters } from '../records/record-filters.tsx';
import { RecordTimelineLink } from '../records/record-timeline.tsx';
import { useDayFilter } from '../records/time-filter.tsx';
import { capitalizeFirstLetter } from '../text.ts';
import { Time } from '../time/time.tsx';
import { SecondaryText } from '../ui/secondary-text.tsx';
import { Empty } from '../ui/empty.tsx';
import { ChoiceFilter } from '../ui/filters.tsx';
import { PagedTable } from '../ui/paged-table.tsx';
import { Status, getStatusLabel } from '../ui/status.tsx';
import { useUrlState } from '../ui/use-url-state.ts';
import { ReplayButton } from './replay-button.tsx';

const STATUSES = ['pending', 'delivered', 'skipped', 'dead'].map((value) => ({
  value,
  label: capitalizeFirstLetter(getStatusLabel(value)),
}));

const NO_MATCH = (
  <Empty title="No delivery matches">
    A search needs the whole name, id, email or phone. A record that no destination took is only under
    Records.
  </Empty>
);

// A `buyer.erased` event has no record to link to.
const renderRecordCell = ({ eventId, eventType, recordName, recordId }: DeliveryView) =>
  eventType === 'buyer.erased' ? (
    'Erasure of a buyer'
  ) : (
    <RecordTimelineLink eventId={eventId}>
      {formatRecordTitle(eventType, recordName ?? recordId)}
    </RecordTimelineLink>
  );

const renderStatusCell = ({ status, skipReason, lastError, nextAttemptAt, attempts }: DeliveryView) => (
  <>
    <Status is={status} />
    <SecondaryText>{skipReason ?? lastError}</SecondaryText>
    <SecondaryText>
      {status === 'pending' && attempts > 0 && (
        <>
          Next attempt <Time at={nextAttemptAt} />
        </>
      )}
    </SecondaryText>
  </>
);

// Rows shift on refetch, so to prevent misclicks a successful delivery is replayable only from its record timeline.
const renderActions = (delivery: DeliveryView) =>
  delivery.status === 'dead' && (
    <>
      {delivery.eventType !== 'call.run' && <TestButton id={delivery.destinationId} size="xs" />}
      <ReplayButton delivery={delivery} />
    </>
  );

export function DeliveryLog({ shop, destination }: { shop?: string; destination?: string }) {
  const { shopColumn, recordFilter, recordInputs } = useRecordFilters(shop);
  const [status, setStatus] = useUrlState('status');
  const [selectedDestination, setSelectedDestination] = useUrlState('destination');
  const { times, timeInputs } = useDayFilter();
  const filter = { ...recordFilter, ...times, ...(!destination && { destination: selectedDestination }) };
  const pages = usePages<DeliveryView>('/deliveries', {
    shop,
    destination,
    ...filter,
    status,
  });
  const emptyState = Object.values(filter).some(Boolean) ? (
    NO_MATCH
  ) : (
    <Empty title={status ? `No ${getStatusLabel(status)} deliveries` : 'No deliveries yet'} />
  );
  return (
    <PagedTable
      label="Deliveries"
      pages={pages}
      filters={
        <>
          {recordInputs}
          {!destination && (
            <DestinationPicker
              {...getPickerFilterProps('Destination')}
              value={selectedDestination}
              onChange={setSelectedDestination}
            />
          )}
          <ChoiceFilter label="Status" options={STATUSES} value={status} onChange={setStatus} />
          {timeInputs}
        </>
      }
      empty={pages.next ? SCAN_LIMIT_EMPTY_STATE : emptyState}
      columns={[
        {
          title: 'Record',
          kind: 'prose',
          renderCell: renderRecordCell,
          renderSecondaryText: (row) => row.eventType,
        },
        shopColumn,
        { title: 'Status', kind: 'text', renderCell: renderStatusCell },
        {
          title: 'Destination',
          kind: 'text',
          hidden: Boolean(destination),
          renderCell: (row) => <ReceiverLink delivery={row} />,
        },
        { title: 'Created', renderCell: ({ createdAt }) => <Time at={createdAt} /> },
        { title: 'Attempts', kind: 'number', renderCell: ({ attempts }) => attempts },
      ]}
      actions={renderActions}
    />
  );
}
