import { Button, type ButtonProps } from '@mantine/core';
import type { Api } from '../api/client.ts';
import { useApiMutation } from '../api/use-api-mutation.ts';
import { useViewer } from '../api/viewer.ts';
import { showNotification, showErrorNotification } from './notify.ts';

export interface Action<ResponseBody> {
  label: string;
  send: (api: Api) => Promise<ResponseBody>;
  /** The notification text to show on success. */
  successMessage?: string;
  onDone?: (response: ResponseBody) => void;
  leavesPage?: boolean;
}

/** Renders a button that calls `send` without confirmation. Hidden for read-only viewers. */
export function ActionButton<ResponseBody>({
  label,
  send,
  successMessage,
  onDone,
  leavesPage,
  ...button
}: Action<ResponseBody> & ButtonProps) {
  const { readOnly } = useViewer();
  const mutation = useApiMutation<ResponseBody>({
    send,
    leavesPage,
    onDone(response) {
      if (successMessage) showNotification(successMessage);
      onDone?.(response);
    },
    onError: (error) => showErrorNotification(error.message),
  });
  if (readOnly) return null;
  return (
    <Button
      variant="default"
      {...button}
      loading={mutation.isPending} // The first click's request can finish before the second click of a double click.
      onClick={({ detail: clickCount }) => clickCount < 2 && mutation.mutate()}
    >
      {label}
    </Button>
  );
}
