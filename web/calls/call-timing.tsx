import type { CallView } from '../../src/calls/view.ts';
import { formatShortDomain } from '../text.ts';
import { formatShortTimestamp } from '../time/format.ts';
import { SecondaryText } from '../ui/secondary-text.tsx';

export function CallTiming({ call: { runAt, scheduleDescription, timezone, shop } }: { call: CallView }) {
  if (runAt)
    return (
      <>
        Once<SecondaryText>{formatShortTimestamp(runAt, timezone)}</SecondaryText>
      </>
    );
  return (
    <>
      {scheduleDescription}
      <SecondaryText>{shop ? `${timezone}, as ${formatShortDomain(shop)}` : timezone}</SecondaryText>
    </>
  );
}
