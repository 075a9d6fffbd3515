import type { DeliveryView } from '../../src/delivery/find-deliveries.ts';
import type { ReplayView } from '../../src/destinations/replay.ts';
import { useViewer } from '../api/viewer.ts';
import { formatCountWithNoun } from '../text.ts';
import { ActionButton } from '../ui/action-button.tsx';
import { showNotification } from '../ui/notify.ts';

export function showReplayResult({ queued }: ReplayView) {
  showNotification(
    queued > 0
      ? `${formatCountWithNoun(queued, 'delivery', 'deliveries')} queued.`
      : 'There was nothing to send.',
  );
}

export function ReplayButton({ delivery: { id, status } }: { delivery: DeliveryView }) {
  const { isOperator } = useViewer();
  if (status === 'pending' || (!isOperator && status !== 'dead')) return null;
  return (
    <ActionButton
      size="xs"
      label="Replay"
      send={(api) => api.post<ReplayView>(`/deliveries/${id}/replay`)}
      onDone={showReplayResult}
    />
  );
}
