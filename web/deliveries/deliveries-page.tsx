import { Button } from '@mantine/core';
import { Link } from 'react-router';
import { useFleet } from '../fleet/use-fleet.ts';
import { Page } from '../operator/page.tsx';
import { formatCountWithNoun } from '../text.ts';
import { Notice } from '../ui/notice.tsx';
import { useUrlState } from '../ui/use-url-state.ts';
import { DeliveryLog } from './delivery-log.tsx';

export function DeliveriesPage() {
  const deadCount = useFleet().data?.deliveries.dead ?? 0;
  const [status] = useUrlState('status');
  const showDeadButton = status !== 'dead' && (
    <Button component={Link} to="?status=dead" variant="default" size="xs">
      Show them
    </Button>
  );
  return (
    <Page
      title="Deliveries"
      help="deliveries"
      about="Each event on its way to each destination, newest first."
    >
      {deadCount > 0 && (
        <Notice
          tone="warn"
          help="replay"
          title={`${formatCountWithNoun(deadCount, 'delivery is', 'deliveries are')} dead`}
          action={showDeadButton}
        >
          Every attempt failed. Fix the cause, then replay them here one by one, or all at once on their
          destination’s page.
        </Notice>
      )}
      <DeliveryLog />
    </Page>
  );
}
