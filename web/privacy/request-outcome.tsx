import { Button, Stack } from '@mantine/core';
import type { PrivacyRequestView } from '../../src/privacy/requests.ts';
import { useResource } from '../api/use-resource.ts';
import { formatCountWithNoun } from '../text.ts';
import { closeDialog } from '../ui/dialog.tsx';
import { Notice } from '../ui/notice.tsx';
import { DownloadButton } from './download-button.tsx';

const POLL_INTERVAL_MS = 500;

function OutcomeNotice({ request }: { request: PrivacyRequestView }) {
  const { id, kind, shop, finishedAt, matched, events } = request;
  if (!finishedAt)
    return (
      <Notice tone="busy" title={`Searching ${shop}`}>
        You can close this: the result appears in the list.
      </Notice>
    );
  if (!matched)
    return (
      <Notice tone="warn" title="Nothing matched">
        No stored record of {shop} holds this buyer. Check the shop and what you entered.
      </Notice>
    );
  if (kind === 'erase_buyer' && events === 0)
    return <Notice tone="good" title={`Removed this person from other buyers’ records of ${shop}`} />;
  const recordsText = `${formatCountWithNoun(events ?? 0, 'record')} of ${shop}`;
  return kind === 'erase_buyer' ? (
    <Notice tone="good" title={`Erased ${recordsText}`} />
  ) : (
    <Notice tone="good" title={`Exported ${recordsText}`} action={<DownloadButton id={id} />} />
  );
}

/** Polls `request` until it has finished, and renders its result. */
export function RequestOutcome({ request }: { request: PrivacyRequestView }) {
  const { data = request } = useResource<PrivacyRequestView>(`/privacy-requests/${request.id}`, {
    refetchInterval: ({ state }) => !state.data?.finishedAt && POLL_INTERVAL_MS,
  });
  return (
    <Stack>
      <OutcomeNotice request={data} />
      <Button variant="default" ml="auto" onClick={closeDialog} data-autofocus>
        Done
      </Button>
    </Stack>
  );
}
