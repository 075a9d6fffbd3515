import type { ButtonProps } from '@mantine/core';
import { ConfirmButton } from '../ui/confirm-button.tsx';
import { EnableButton } from '../ui/on-off-buttons.tsx';
import { showSecret } from '../ui/one-time-secrets.tsx';

interface Props {
  path: string;
  name: string;
  disabled: boolean;
  isSigned?: boolean;
  size?: ButtonProps['size'];
  /** Called after deletion, to navigate away from the deleted resource's page. */
  onLeave?: () => void;
}

/** Renders the enable, rotate-secret and delete buttons of a destination or scheduled call. */
export function ReceiverActions({ path, name, disabled, isSigned = true, size, onLeave }: Props) {
  return (
    <>
      <EnableButton size={size} path={path} disabled={disabled} />
      {isSigned && (
        <ConfirmButton
          size={size}
          label="Rotate secret"
          question="Rotate the signing secret?"
          consequence="Requests are signed with both secrets for 24 hours. After that the old one stops working."
          send={(api) => api.post<{ secret: string }>(`${path}/rotate-secret`)}
          onDone={(response) => showSecret('Secret rotated', response)}
        />
      )}
      <ConfirmButton
        size={size}
        label="Delete"
        question={`Delete ${name}?`}
        consequence="Its delivery log goes too, so nothing counts as delivered to it any more, and what is still waiting is never sent."
        send={(api) => api.delete(path)}
        successMessage={`${name} is deleted.`}
        leavesPage={Boolean(onLeave)}
        onDone={onLeave}
      />
    </>
  );
}
