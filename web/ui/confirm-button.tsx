import { Button, type ButtonProps, Group, Stack, Text } from '@mantine/core';
import { useViewer } from '../api/viewer.ts';
import { type Action, ActionButton } from './action-button.tsx';
import { closeDialog, openDialog } from './dialog.tsx';

interface ConfirmationProps {
  question: string;
  consequence: string;
  size?: ButtonProps['size'];
}

/** Renders an `ActionButton` with a confirmation dialog, for irreversible actions. */
export function ConfirmButton<ResponseBody>({
  question,
  consequence,
  size,
  onDone,
  ...action
}: Action<ResponseBody> & ConfirmationProps) {
  if (useViewer().readOnly) return null;
  const handleDone = (response: ResponseBody) => {
    closeDialog();
    onDone?.(response);
  };
  const content = (
    <Stack>
      <Text>{consequence}</Text>
      <Group justify="end" gap="xs">
        <Button variant="default" onClick={closeDialog} data-autofocus>
          Go back
        </Button>
        <ActionButton {...action} variant="filled" color="red.9" onDone={handleDone} />
      </Group>
    </Stack>
  );
  return (
    <Button
      variant="default"
      size={size}
      c="var(--bad)"
      onClick={() => openDialog({ title: question, content, size: 'md' })}
    >
      {action.label}
    </Button>
  );
}
