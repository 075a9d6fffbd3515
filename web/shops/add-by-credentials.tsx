import { Button, Stack, Text } from '@mantine/core';
import { useForm } from '@mantine/form';
import type { FleetShopView } from '../../src/fleet/list-shops.ts';
import type { ChosenDestination } from '../../src/shops/destination-choice.ts';
import { BackfillPrompt } from '../destinations/backfill-prompt.tsx';
import {
  DestinationChoice,
  NEW_DESTINATION,
  useSelectedDestination,
} from '../destinations/destination-choice.tsx';
import { ApiForm } from '../forms/api-form.tsx';
import { ShopDomainInput } from '../forms/inputs.tsx';
import { CollapsibleSection } from '../forms/layout.tsx';
import { CopyField } from '../ui/copy-field.tsx';
import { closeDialog, openDialog } from '../ui/dialog.tsx';
import { Link } from '../ui/link.tsx';
import { ConnectionTest } from './connection-test.tsx';
import { CredentialFields, toCredentialsBody, NO_CREDENTIALS } from './credential-fields.tsx';
import { SettingsFields } from './settings-fields.tsx';
import { getChangedShopSettings, NEW_SETTINGS, getNewShopTimeZone } from './settings-values.ts';

type AddedShop = FleetShopView & { destination: ChosenDestination | null };

function openAddedDialog({ domain, name, timezone, destination, delivery }: AddedShop) {
  const destinationNames = delivery.destinations.map((item) => item.name).join(', ');
  const content = (
    <Stack>
      <Text>
        Shopify knows it as <Link to={`/shops/${domain}`}>{name}</Link>, in {timezone}. Its records go{' '}
        {destinationNames ? `to ${destinationNames}` : 'nowhere yet'}.
      </Text>
      {destination?.secret && (
        <CopyField
          label="The destination’s signing secret"
          about="Copy it now. Tidemark will not show it again."
          value={destination.secret}
        />
      )}
      <ConnectionTest domain={domain} />
      {destination && <BackfillPrompt id={destination.id} shops={[domain]} />}
      <Button ml="auto" onClick={closeDialog}>
        Done
      </Button>
    </Stack>
  );
  openDialog({ title: 'Shop added', content });
}

const INITIAL_VALUES = { domain: '', ...NEW_DESTINATION, ...NO_CREDENTIALS, ...NEW_SETTINGS };

const CONNECTION_METHODS = {
  client_credentials: {
    title: 'Add a shop of your organisation',
    help: 'clientCredentials',
    about:
      'In Shopify’s Dev Dashboard, create an app with the scopes below and install it on the shop. Then copy the client ID and secret from its settings.',
  },
  access_token: {
    title: 'Add a shop by its token',
    help: 'permanentToken',
    about: 'The token is that of an older custom app in the shop’s admin. It needs the scopes below.',
  },
} as const;

type Kind = keyof typeof CONNECTION_METHODS;

function CredentialsForm({ credentialKind }: { credentialKind: Kind }) {
  const form = useForm<typeof INITIAL_VALUES>({ initialValues: { ...INITIAL_VALUES, credentialKind } });
  const { values } = form;
  const { destination, destinationId } = useSelectedDestination(values);
  return (
    <ApiForm
      form={form}
      help={CONNECTION_METHODS[credentialKind].help}
      submitLabel="Add shop"
      send={(api) =>
        api.post<AddedShop>('/shops', {
          domain: values.domain,
          destination: destination ?? destinationId,
          ...toCredentialsBody(values),
          ...getChangedShopSettings(NEW_SETTINGS, values, getNewShopTimeZone(values)),
        })
      }
      onDone={openAddedDialog}
    >
      <Text>{CONNECTION_METHODS[credentialKind].about}</Text>
      <CopyField label="Scopes" value="read_orders,read_customers,read_products" />
      <ShopDomainInput data-autofocus {...form.getInputProps('domain')} />
      <CredentialFields form={form} />
      <DestinationChoice form={form} />
      <CollapsibleSection title="Schedule and other settings">
        <SettingsFields form={form} />
      </CollapsibleSection>
    </ApiForm>
  );
}

export const openCredentialsDialog = (kind: Kind) =>
  openDialog({ title: CONNECTION_METHODS[kind].title, content: <CredentialsForm credentialKind={kind} /> });
