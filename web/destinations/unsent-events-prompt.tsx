import { useState } from 'react';
import type { ReplayView } from '../../src/destinations/replay.ts';
import type { UnsentView } from '../../src/destinations/unsent.ts';
import { appendQuery } from '../api/client.ts';
import { useResource } from '../api/use-resource.ts';
import { formatCountWithNoun, describeShops } from '../text.ts';
import { ActionButton } from '../ui/action-button.tsx';
import { Notice } from '../ui/notice.tsx';

interface Props {
  id: string;
  /** The shop domains to replay. Defaults to all shops that the destination matches. */
  shops?: string[];
}

/** Renders a replay prompt if stored events match the destination and were never sent to it. */
export function UnsentEventsPrompt({ id, shops }: Props) {
  const [replayResult, setReplayResult] = useState<ReplayView>();
  const { data } = useResource<UnsentView>(
    appendQuery(`/destinations/${id}/unsent`, { shops: shops?.join() }),
    {
      enabled: !replayResult,
      refetchInterval: false,
      gcTime: 0,
    },
  );
  if (replayResult)
    return (
      <Notice tone="good" title={`${formatCountWithNoun(replayResult.queued, 'stored event')} queued`} />
    );
  if (!data || (data.count === 0 && data.isComplete)) return null;
  const eventCountLabel = data.isComplete
    ? formatCountWithNoun(data.count, 'stored event')
    : 'the stored events';
  return (
    <Notice
      tone="quiet"
      help="replay"
      title={`Replay ${eventCountLabel}${shops ? ` of ${describeShops(shops)}` : ''}?`}
      action={
        <ActionButton
          label="Send what is stored"
          send={(api) => api.post<ReplayView>(`/destinations/${id}/replay`, { status: 'unsent', shops })}
          onDone={setReplayResult}
        />
      }
    >
      Otherwise the destination gets only new records. Nothing that it has had is sent again.
    </Notice>
  );
}
