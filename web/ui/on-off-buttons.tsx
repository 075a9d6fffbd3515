import type { ButtonProps } from '@mantine/core';
import { ActionButton } from './action-button.tsx';

export function EnableButton({
  path,
  disabled,
  size,
}: {
  path: string;
  disabled: boolean;
  size?: ButtonProps['size'];
}) {
  return (
    <ActionButton
      size={size}
      label={disabled ? 'Enable' : 'Disable'}
      send={(api) => api.patch(path, { disabled: !disabled })}
    />
  );
}

export function PauseButton({ path, paused }: { path: string; paused: boolean }) {
  return (
    <ActionButton
      label={paused ? 'Resume' : 'Pause'}
      send={(api) => api.patch(path, { paused: !paused })}
      successMessage={paused ? 'Polling goes on from where it stopped.' : 'Polling is paused.'}
    />
  );
}
