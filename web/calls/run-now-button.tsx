import type { ButtonProps } from '@mantine/core';
import type { CallView } from '../../src/calls/view.ts';
import { ActionButton } from '../ui/action-button.tsx';

export function RunNowButton({
  call,
  ...button
}: { call: CallView } & Pick<ButtonProps, 'size' | 'variant'>) {
  if (call.disabled) return null;
  return (
    <ActionButton
      {...button}
      label="Run now"
      send={(api) => api.post(`/calls/${call.id}/run`)}
      successMessage={`${call.name} is on its way.`}
    />
  );
}
