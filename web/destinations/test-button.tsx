import type { ButtonProps } from '@mantine/core';
import { DialogButton } from '../ui/dialog.tsx';
import { TestSend } from './test-send.tsx';

interface Props {
  id: string;
  name?: string;
  size?: ButtonProps['size'];
}

export function TestButton({ id, name = 'the destination', size }: Props) {
  return (
    <DialogButton size={size} label="Test" title={`Test ${name}`}>
      <TestSend id={id} />
    </DialogButton>
  );
}
