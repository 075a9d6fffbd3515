import { Button, NativeSelect, Text } from '@mantine/core';
import { useForm } from '@mantine/form';
import type { AppView } from '../../src/install/apps/view.ts';
import { ApiForm } from '../forms/api-form.tsx';
import { ShopDomainInput } from '../forms/inputs.tsx';
import { resolveListedDomain } from '../forms/resolve-shop-names.ts';
import { InvitationForm } from '../invitations/invitation-form.tsx';
import { openDialog } from '../ui/dialog.tsx';
import { AppFields, NEW_APP, useApps } from './app-fields.tsx';
import { AppSetup } from './app-setup.tsx';

function openDestinationStep(appId: string, domain: string) {
  const preset = { appId, domain };
  openDialog({ title: 'Step 3 of 3: say where its records go', content: <InvitationForm preset={preset} /> });
}

function openSetupStep(appId: string, domain: string) {
  const content = (
    <AppSetup id={appId}>
      <Text>Then, under Distribution, choose custom distribution and enter the shop’s domain.</Text>
      <Button ml="auto" onClick={() => openDestinationStep(appId, domain)}>
        Continue
      </Button>
    </AppSetup>
  );
  openDialog({ title: 'Step 2 of 3: set the app up in Shopify', content });
}

function ClientAppForm() {
  // The domain field is named `shops` to match the API, so that validation errors map to it.
  const form = useForm({ initialValues: { shops: '', appId: '', ...NEW_APP } });
  const { shops: shopText, appId, ...newApp } = form.values;
  const clientApps = useApps().filter(({ shops }) => shops);
  const selectedApp = clientApps.find(({ id }) => id === appId);
  return (
    <ApiForm
      form={form}
      help="connectClient"
      submitLabel="Continue"
      send={async (api) => {
        const domain = await resolveListedDomain(api, shopText);
        const { id } = await (selectedApp
          ? api.patch<AppView>(`/apps/${selectedApp.id}`, { shops: [...(selectedApp.shops ?? []), domain] })
          : api.post<AppView>('/apps', { ...newApp, shops: [domain] }));
        return { id, domain };
      }}
      onDone={({ id, domain }) => openSetupStep(id, domain)}
    >
      <Text>
        Create an app for this client in Shopify’s Dev Dashboard, and copy the client ID and secret from its
        settings.
      </Text>
      <ShopDomainInput data-autofocus {...form.getInputProps('shops')} />
      {clientApps.length > 0 && (
        <NativeSelect
          label="App"
          description="Only the shops of one Shopify Plus organisation can share an app."
          data={[
            { value: '', label: 'A new one' },
            ...clientApps.map(({ id, name }) => ({ value: id, label: name })),
          ]}
          {...form.getInputProps('appId')}
        />
      )}
      {!selectedApp && <AppFields form={form} />}
    </ApiForm>
  );
}

/** Opens the three-step wizard that registers a client's app and creates its install link. */
export const openClientWizard = () =>
  openDialog({ title: 'Step 1 of 3: the client’s app', content: <ClientAppForm /> });
