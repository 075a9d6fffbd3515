import { Paper } from '@mantine/core';
import { useNavigate, useParams } from 'react-router';
import type { CallView } from '../../src/calls/view.ts';
import type { ReplayView } from '../../src/destinations/replay.ts';
import { useResource } from '../api/use-resource.ts';
import { DeliveryLog } from '../deliveries/delivery-log.tsx';
import { showReplayResult } from '../deliveries/replay-button.tsx';
import { ReceiverActions } from '../destinations/receiver-actions.tsx';
import { ItemPage } from '../operator/item-page.tsx';
import { Page } from '../operator/page.tsx';
import { formatCountWithNoun } from '../text.ts';
import { Time, ZoneContext } from '../time/time.tsx';
import { ActionButton } from '../ui/action-button.tsx';
import { DialogButton } from '../ui/dialog.tsx';
import { PropertyList } from '../ui/property-list.tsx';
import { Section } from '../ui/heading.tsx';
import { LastRequest } from '../ui/last-result.tsx';
import { Status } from '../ui/status.tsx';
import { CallForm } from './call-form.tsx';
import { CallTiming } from './call-timing.tsx';
import { RunNowButton } from './run-now-button.tsx';

const buildCallProperties = (call: CallView) => ({
  When: <CallTiming call={call} />,
  'Next run': <Time at={call.nextRunAt} withClock fallback="None" />,
  'Last result': <LastRequest of={call} />,
  Starts: call.startsAt && <Time at={call.startsAt} withClock />,
  Ends: call.endsAt && <Time at={call.endsAt} withClock />,
  Expects: `${call.expectedStatuses?.join(', ') ?? 'Any 2xx'} within ${call.timeoutSeconds} s`,
  Retries: call.retries,
  Headers: call.headerNames.join(', ') || null,
});

function Call({ call }: { call: CallView }) {
  const navigate = useNavigate();
  const { id, name, status, method, url, disabled, dead } = call;
  const path = `/calls/${id}`;
  const actions = (
    <>
      <RunNowButton call={call} variant="filled" />
      <DialogButton label="Edit" title={`Edit ${name}`}>
        <CallForm call={call} />
      </DialogButton>
      <ReceiverActions path={path} name={name} disabled={disabled} onLeave={() => void navigate('/calls')} />
    </>
  );
  const replayButton = dead > 0 && (
    <ActionButton
      label={`Replay ${formatCountWithNoun(dead, 'dead run')}`}
      send={(api) => api.post<ReplayView>(`${path}/replay`, { status: 'dead' })}
      onDone={showReplayResult}
    />
  );
  return (
    <ZoneContext value={call.timezone}>
      <Page title={name} status={<Status is={status} />} about={`${method} ${url}`} actions={actions}>
        <Paper p="md">
          <PropertyList of={buildCallProperties(call)} />
        </Paper>
        <Section title="Runs" actions={replayButton}>
          <DeliveryLog destination={id} />
        </Section>
      </Page>
    </ZoneContext>
  );
}

export function CallPage() {
  const { id = '' } = useParams();
  const query = useResource<CallView>(`/calls/${encodeURIComponent(id)}`);
  return <ItemPage query={query}>{(call) => <Call call={call} />}</ItemPage>;
}
