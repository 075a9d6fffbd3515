import { Text } from '@mantine/core';
import { useForm } from '@mantine/form';
import type { AppView } from '../../src/install/apps/view.ts';
import { ApiForm } from '../forms/api-form.tsx';
import { SecretInput } from '../forms/inputs.tsx';
import { ConfirmButton } from '../ui/confirm-button.tsx';
import { closeDialog, DialogButton } from '../ui/dialog.tsx';
import { showNotification } from '../ui/notify.ts';

function RotationForm({ id }: { id: string }) {
  const form = useForm({ initialValues: { clientSecret: '' } });
  return (
    <ApiForm
      form={form}
      help="rotateSecret"
      submitLabel="Start rotation"
      send={(api) => api.post(`/apps/${id}/rotate-secret`, form.values)}
      onDone={() => {
        closeDialog();
        showNotification('Both secrets are accepted. In an hour, revoke the old one in Shopify.');
      }}
    >
      <Text>
        Make a new secret in the app’s settings in Shopify, and leave the old one in force. Tidemark accepts
        both, and renews the shops’ tokens with the new one. After an hour, revoke the old one in Shopify and
        finish the rotation here.
      </Text>
      <SecretInput
        label="New client secret"
        required
        data-autofocus
        {...form.getInputProps('clientSecret')}
      />
    </ApiForm>
  );
}

export function RotateSecretButton({ app: { id, name, hasPreviousSecret } }: { app: AppView }) {
  return hasPreviousSecret ? (
    <ConfirmButton
      size="xs"
      label="Finish rotation"
      question="Forget the previous secret?"
      consequence="Revoke it in Shopify first. Until then Shopify signs webhooks with it, and Tidemark would reject them."
      send={(api) => api.patch(`/apps/${id}`, { previousClientSecret: null })}
    />
  ) : (
    <DialogButton size="xs" label="Rotate secret" title={`Rotate the secret of ${name}`}>
      <RotationForm id={id} />
    </DialogButton>
  );
}
