import { Paper } from '@mantine/core';
import type { ReplayView } from '../../src/destinations/replay.ts';
import type { DestinationView } from '../../src/destinations/view.ts';
import { usePages } from '../api/use-pages.ts';
import { showReplayResult } from '../deliveries/replay-button.tsx';
import { AddDestinationButton } from '../destinations/add-destination.tsx';
import { DestinationActions } from '../destinations/destination-actions.tsx';
import { DestinationDetails } from '../destinations/destination-details.tsx';
import { getDestinationName } from '../destinations/destination-name.tsx';
import { DestinationBackfills } from '../runs/destination-backfills.tsx';
import { formatCount } from '../text.ts';
import { ActionButton } from '../ui/action-button.tsx';
import { Empty } from '../ui/empty.tsx';
import { Section } from '../ui/heading.tsx';
import { Paged } from '../ui/paged.tsx';
import { Status } from '../ui/status.tsx';

const renderDestinationCard = (destination: DestinationView) => (
  <Paper key={destination.id} p="md">
    <Section
      title={getDestinationName(destination)}
      status={<Status is={destination.status} />}
      about={destination.url}
      actions={
        <>
          {destination.dead > 0 && (
            <ActionButton
              size="xs"
              variant="filled"
              label={`Replay ${formatCount(destination.dead)} dead`}
              send={(api) => api.post<ReplayView>(`/destinations/${destination.id}/replay`)}
              onDone={showReplayResult}
            />
          )}
          <DestinationActions destination={destination} size="xs" />
        </>
      }
    >
      <DestinationDetails destination={destination} />
      <DestinationBackfills id={destination.id} />
    </Section>
  </Paper>
);

export function MerchantDestinations() {
  const pages = usePages<DestinationView>('/destinations');
  return (
    <Section
      title="Your destinations"
      about="CRMs and webhooks of your own that receive this shop’s records."
      actions={<AddDestinationButton />}
    >
      <Paged
        pages={pages}
        empty={
          <Empty title="You have no destination of your own">
            Those that Tidemark’s operator set up are not listed here.
          </Empty>
        }
      >
        {(destinations) => destinations.map(renderDestinationCard)}
      </Paged>
    </Section>
  );
}
