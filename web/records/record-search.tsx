import type { EventWithDelivery } from '../../src/events/find-events.ts';
import { RESOURCES } from '../../src/shopify/resources.ts';
import { usePages } from '../api/use-pages.ts';
import { toSelectOptions } from '../text.ts';
import { Time } from '../time/time.tsx';
import { Empty } from '../ui/empty.tsx';
import { ChoiceFilter } from '../ui/filters.tsx';
import { PagedTable } from '../ui/paged-table.tsx';
import { useUrlState } from '../ui/use-url-state.ts';
import { describeRecord, OUTCOME_LABELS, OutcomeStatus } from './describe-record.tsx';
import { SCAN_LIMIT_EMPTY_STATE, useRecordFilters } from './record-filters.tsx';
import { RecordTimelineLink } from './record-timeline.tsx';
import { useTimeFilter } from './time-filter.tsx';

const NO_MATCH = (
  <Empty title="No record matches">
    A search needs the whole name, id, email or phone. A record from before the shop was added needs a
    backfill, and old ones are purged.
  </Empty>
);
const NO_RECORDS = (
  <Empty title="No records yet">Checkouts, orders and customers appear here as soon as they are read.</Empty>
);

export function RecordSearch({ shop }: { shop?: string }) {
  const { shopColumn, recordFilter, recordInputs } = useRecordFilters(shop);
  const [resource, setResource] = useUrlState('resource');
  const [delivery, setDelivery] = useUrlState('delivery');
  const { times, timeInputs } = useTimeFilter();
  const filter = { ...recordFilter, resource, delivery, ...times };
  const pages = usePages<EventWithDelivery>('/events', { shop, ...filter });
  const emptyState = Object.values(filter).some(Boolean) ? NO_MATCH : NO_RECORDS;
  return (
    <PagedTable
      label="Records"
      pages={pages}
      filters={
        <>
          {recordInputs}
          <ChoiceFilter
            label="Resource"
            options={toSelectOptions(RESOURCES)}
            value={resource}
            onChange={setResource}
          />
          <ChoiceFilter
            label="Delivery"
            options={Object.entries(OUTCOME_LABELS).map(([value, label]) => ({ value, label }))}
            value={delivery}
            onChange={setDelivery}
          />
          {timeInputs}
        </>
      }
      empty={pages.next ? SCAN_LIMIT_EMPTY_STATE : emptyState}
      columns={[
        {
          title: 'Record',
          kind: 'prose',
          renderCell: (event) => (
            <RecordTimelineLink eventId={event.id}>{describeRecord(event).title}</RecordTimelineLink>
          ),
          renderSecondaryText: (event) => describeRecord(event).buyer,
        },
        { title: 'Delivery', renderCell: (event) => <OutcomeStatus outcome={event.delivery} /> },
        { title: 'Event', renderCell: (event) => event.type },
        shopColumn,
        { title: 'Read', renderCell: ({ timestamp }) => <Time at={timestamp} /> },
        { title: 'Total', kind: 'number', renderCell: (event) => describeRecord(event).total },
      ]}
    />
  );
}
