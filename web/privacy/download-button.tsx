import { Button } from '@mantine/core';
import type { BuyerExport } from '../../src/privacy/exports.ts';
import { useApiMutation } from '../api/use-api-mutation.ts';
import { showErrorNotification } from '../ui/notify.ts';
import { saveFile } from '../ui/save-file.ts';

/**
 * Renders a button that downloads the export with fetch, because a plain link cannot send the merchant's ID token.
 */
export function DownloadButton({ id }: { id: string }) {
  const download = useApiMutation<BuyerExport>({
    send: (api) => api.get(`/privacy-requests/${id}/export`),
    onDone: (data) =>
      saveFile(`${id}.json`, new Blob([JSON.stringify(data, null, 2)], { type: 'application/json' })),
    onError: ({ message }) => showErrorNotification(message),
  });
  return (
    <Button variant="default" size="xs" loading={download.isPending} onClick={() => download.mutate()}>
      Download
    </Button>
  );
}
