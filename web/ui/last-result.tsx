import type { DestinationView } from '../../src/destinations/view.ts';
import { Time } from '../time/time.tsx';
import { SecondaryText } from './secondary-text.tsx';

export function LastResult({ at, message }: { at: string | null | undefined; message: string }) {
  if (!at) return 'Nothing sent yet';
  return (
    <>
      {message}
      <SecondaryText>
        <Time at={at} />
      </SecondaryText>
    </>
  );
}

export function LastRequest({
  of,
}: {
  of: Pick<DestinationView, 'lastRequestAt' | 'lastError' | 'lastStatus'>;
}) {
  return <LastResult at={of.lastRequestAt} message={of.lastError ?? `HTTP ${of.lastStatus ?? ''}`} />;
}
