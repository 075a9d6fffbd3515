import { Anchor, Stack } from '@mantine/core';
import { use } from 'react';
import type { DeliveryView } from '../../src/delivery/find-deliveries.ts';
import type { EventWithDelivery, MerchantEvent } from '../../src/events/find-events.ts';
import type { ShopView } from '../../src/fleet/shop-view.ts';
import { SUB_PATH } from '../api/client.ts';
import { usePages } from '../api/use-pages.ts';
import { useResource } from '../api/use-resource.ts';
import { useViewer } from '../api/viewer.ts';
import { DeliveryAttempts } from '../deliveries/delivery-attempts.tsx';
import { ShopLink } from '../shops/shop-link.tsx';
import { Time, ZoneContext } from '../time/time.tsx';
import { CodeBlock } from '../ui/code-block.tsx';
import { CopyField } from '../ui/copy-field.tsx';
import { openDialog } from '../ui/dialog.tsx';
import { PropertyList } from '../ui/property-list.tsx';
import { Section } from '../ui/heading.tsx';
import { QueryBoundary } from '../ui/query-boundary.tsx';
import { Notice } from '../ui/notice.tsx';
import { Paged } from '../ui/paged.tsx';
import { describeRecord, OutcomeStatus } from './describe-record.tsx';
import type { OmissionsView } from '../../src/destinations/explain-omissions.ts';

function useShopTimeZone(shop: string | null) {
  const { isOperator } = useViewer();
  const inheritedZone = use(ZoneContext);
  const { data } = useResource<ShopView>(`/shops/${shop ?? ''}`, {
    enabled: isOperator && shop !== null,
    refetchInterval: false,
  });
  return data?.timezone ?? inheritedZone;
}

type TimelineEvent = EventWithDelivery & Partial<MerchantEvent>;

const OPERATOR_DELIVERY_NOTICES = {
  delivered: ['good', 'It was delivered to the destination that was set up for you.'],
  pending: ['busy', 'It is on its way to the destination that was set up for you.'],
  dead: ['bad', 'It could not be delivered to the destination that was set up for you. Ask for a replay.'],
  filtered: ['quiet', 'The destination that was set up for you skipped it.'],
} as const;

function TimelineContent({ event: { delivery, operatorDelivery, ...event } }: { event: TimelineEvent }) {
  const operatorNotice = operatorDelivery && OPERATOR_DELIVERY_NOTICES[operatorDelivery];
  const { isOperator } = useViewer();
  const deliveries = usePages<DeliveryView>('/deliveries', { event: event.id, limit: 10 });
  const { title, buyer, total } = describeRecord(event);
  const omissions = useResource<OmissionsView>(`/events/${event.id}/omissions`).data?.data ?? [];
  return (
    <ZoneContext value={useShopTimeZone(event.shop)}>
      <Section title={title} status={<OutcomeStatus outcome={delivery} />} about={buyer}>
        <PropertyList
          of={{
            Event: event.type,
            Shop: isOperator && <ShopLink domain={event.shop} />,
            Read: <Time at={event.timestamp} withClock />,
            Total: total,
          }}
        />
        {isOperator && (
          <CopyField
            label="Link to this record"
            value={`${location.origin}${SUB_PATH}/records/${event.id}`}
          />
        )}
      </Section>
      <Section title="Deliveries">
        {operatorNotice && <Notice tone={operatorNotice[0]} title={operatorNotice[1]} />}
        {omissions.map(({ code, reason }, index) => (
          <Notice
            key={index}
            tone={code === 'deleted_before_delivery' ? 'warn' : 'quiet'}
            title={reason}
            help="missingRecord"
          />
        ))}
        <Paged pages={deliveries} empty={null}>
          {(items) => items.map(({ id }) => <DeliveryAttempts key={id} id={id} />)}
        </Paged>
      </Section>
      <Section title="Payload">
        {!event.data && <Notice tone="quiet" title="The buyer’s data has been erased" />}
        <CodeBlock label="Payload">{JSON.stringify(event, null, 2)}</CodeBlock>
      </Section>
    </ZoneContext>
  );
}

export function RecordTimeline({ eventId }: { eventId: string }) {
  const query = useResource<TimelineEvent>(`/events/${encodeURIComponent(eventId)}`, {
    refetchInterval: ({ state }) => (state.data?.delivery === 'pending' ? 5000 : false),
  });
  return (
    <Stack gap="lg">
      <QueryBoundary query={query}>{(event) => <TimelineContent event={event} />}</QueryBoundary>
    </Stack>
  );
}

/** Renders a link that opens the timeline of `eventId`: read time, delivery attempts and payload. */
export function RecordTimelineLink({ eventId, children }: { eventId: string; children: string }) {
  return (
    <Anchor
      component="button"
      fw={600}
      ta="start"
      onClick={() =>
        openDialog({
          title: 'Where is this record?',
          size: 'xl',
          content: <RecordTimeline eventId={eventId} />,
        })
      }
    >
      {children}
    </Anchor>
  );
}
