import { Group, Radio, TextInput } from '@mantine/core';
import { SecretInput } from '../forms/inputs.tsx';
import { SideBySide } from '../forms/layout.tsx';
import type { Fields } from '../forms/values.ts';

export const NO_CREDENTIALS = {
  credentialKind: 'client_credentials',
  accessToken: '',
  webhookSecret: '',
  clientId: '',
  clientSecret: '',
};

type Credentials = typeof NO_CREDENTIALS;

export const toCredentialsBody = ({
  credentialKind,
  accessToken,
  webhookSecret,
  clientId,
  clientSecret,
}: Credentials) =>
  credentialKind === 'access_token'
    ? { accessToken, webhookSecret: webhookSecret || undefined }
    : { clientId, clientSecret };

export function CredentialKindField({ form }: { form: Fields<Credentials> }) {
  return (
    <Radio.Group
      label="Credentials"
      description="Of an app with the scopes read_orders and read_customers"
      {...form.getInputProps('credentialKind')}
    >
      <Group mt="xs">
        <Radio value="client_credentials" label="Client ID and secret" />
        <Radio value="access_token" label="Access token" />
      </Group>
    </Radio.Group>
  );
}

export function CredentialFields({ form }: { form: Fields<Credentials> }) {
  return form.values.credentialKind === 'access_token' ? (
    <>
      <SecretInput
        label="Admin API access token"
        placeholder="shpat_…"
        required
        {...form.getInputProps('accessToken')}
      />
      <SecretInput
        label="API secret key"
        description="Optional. With it, Tidemark can verify webhooks, and so forward records within seconds."
        {...form.getInputProps('webhookSecret')}
      />
    </>
  ) : (
    <SideBySide>
      <TextInput label="Client ID" autoComplete="off" required {...form.getInputProps('clientId')} />
      <SecretInput label="Client secret" required {...form.getInputProps('clientSecret')} />
    </SideBySide>
  );
}
