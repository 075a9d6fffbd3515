import { Button, type ButtonProps, Divider, Stack } from '@mantine/core';
import { useForm } from '@mantine/form';
import type { ShopView } from '../../src/fleet/shop-view.ts';
import { ApiForm } from '../forms/api-form.tsx';
import { CopyField } from '../ui/copy-field.tsx';
import { closeDialog, DialogButton } from '../ui/dialog.tsx';
import { showNotification } from '../ui/notify.ts';
import {
  CredentialFields,
  CredentialKindField,
  toCredentialsBody,
  NO_CREDENTIALS,
} from './credential-fields.tsx';

function ReconnectForm({ shop: { domain, reconnectUrl, credentialKind } }: { shop: ShopView }) {
  const form = useForm({
    initialValues: credentialKind === 'oauth' ? NO_CREDENTIALS : { ...NO_CREDENTIALS, credentialKind },
  });
  return (
    <Stack>
      {reconnectUrl && (
        <>
          <CopyField
            label="Link for the merchant"
            about="They open it and approve the app again."
            value={reconnectUrl}
          />
          <Button component="a" href={reconnectUrl} variant="default" mr="auto">
            Open it myself
          </Button>
          <Divider label="or enter credentials" />
        </>
      )}
      <ApiForm
        form={form}
        help="refusedTokens"
        submitLabel="Save credentials"
        send={(api) => api.patch(`/shops/${domain}`, toCredentialsBody(form.values))}
        onDone={() => {
          closeDialog();
          showNotification('Shopify accepts the new credentials.');
        }}
      >
        <CredentialKindField form={form} />
        <CredentialFields form={form} />
      </ApiForm>
    </Stack>
  );
}

export function ReconnectButton({
  shop,
  variant = 'default',
}: { shop: ShopView } & Pick<ButtonProps, 'variant'>) {
  return (
    <DialogButton label="Reconnect" title={`Reconnect ${shop.name}`} variant={variant}>
      <ReconnectForm shop={shop} />
    </DialogButton>
  );
}
