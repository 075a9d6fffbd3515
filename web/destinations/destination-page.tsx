import { Paper, Stack } from '@mantine/core';
import { useNavigate, useParams } from 'react-router';
import type { DestinationView } from '../../src/destinations/view.ts';
import { useResource } from '../api/use-resource.ts';
import { DeliveryLog } from '../deliveries/delivery-log.tsx';
import { ItemPage } from '../operator/item-page.tsx';
import { Page } from '../operator/page.tsx';
import { DestinationBackfills } from '../runs/destination-backfills.tsx';
import { DialogButton } from '../ui/dialog.tsx';
import { Section } from '../ui/heading.tsx';
import { Status } from '../ui/status.tsx';
import { DestinationActions } from './destination-actions.tsx';
import { DestinationDetails } from './destination-details.tsx';
import { getDestinationName } from './destination-name.tsx';
import { ReplayForm } from './replay-form.tsx';

export function DestinationPage() {
  const { id = '' } = useParams();
  const navigate = useNavigate();
  const query = useResource<DestinationView>(`/destinations/${encodeURIComponent(id)}`);
  return (
    <ItemPage query={query}>
      {(destination) => (
        <Page
          title={getDestinationName(destination)}
          status={<Status is={destination.status} />}
          about={destination.url}
          actions={
            <DestinationActions destination={destination} onLeave={() => void navigate('/destinations')} />
          }
        >
          <Paper p="md">
            <Stack>
              <DestinationDetails destination={destination} />
            </Stack>
          </Paper>
          <DestinationBackfills id={destination.id} hasControls />
          <Section
            title="Deliveries"
            actions={
              <DialogButton label="Replay many" title={`Replay to ${getDestinationName(destination)}`}>
                <ReplayForm id={destination.id} />
              </DialogButton>
            }
          >
            <DeliveryLog destination={destination.id} />
          </Section>
        </Page>
      )}
    </ItemPage>
  );
}
