import { Paper, Stack } from '@mantine/core';
import { useForm } from '@mantine/form';
import { useEffect, useRef, useState } from 'react';
import type { ShopView } from '../../src/fleet/shop-view.ts';
import { TIME_SETTING_NAMES } from '../../src/shops/setting-table.ts';
import { useViewer } from '../api/viewer.ts';
import { ApiForm } from '../forms/api-form.tsx';
import { Heading, Section } from '../ui/heading.tsx';
import { showNotification } from '../ui/notify.ts';
import { ConnectionTest } from './connection-test.tsx';
import { ReconnectButton } from './reconnect.tsx';
import { RemoveShopButton } from './remove-shop.tsx';
import { SettingsFields } from './settings-fields.tsx';
import { getChangedShopSettings, getEditedShopTimeZone, getSettingsFormValues } from './settings-values.ts';

const CREDENTIAL_KIND_LABELS = {
  access_token: 'By an access token',
  client_credentials: 'By client ID and secret',
  oauth: 'By the merchant’s install',
};

function SettingsForm({ shop }: { shop: ShopView }) {
  // A snapshot, so that a refetch does not turn a concurrent edit into a change of this form.
  const [storedShop, setStoredShop] = useState(shop);
  const form = useForm({ initialValues: getSettingsFormValues(shop) });
  const zone = getEditedShopTimeZone(form.values, storedShop);
  const storedValues = getSettingsFormValues(storedShop, zone);
  // An unedited time keeps its instant, so it is displayed in the new zone.
  const displayedZone = useRef(zone);
  useEffect(() => {
    if (displayedZone.current === zone) return;
    const previousValues = getSettingsFormValues(storedShop, displayedZone.current);
    displayedZone.current = zone;
    for (const field of TIME_SETTING_NAMES)
      if (form.values[field] === previousValues[field]) form.setFieldValue(field, storedValues[field]);
  });
  return (
    <ApiForm
      form={form}
      help="shopSettings"
      submitLabel="Save settings"
      send={(api) =>
        api.patch<ShopView>(`/shops/${shop.domain}`, getChangedShopSettings(storedValues, form.values, zone))
      }
      onDone={(saved) => {
        setStoredShop(saved);
        displayedZone.current = saved.timezone;
        form.setInitialValues(getSettingsFormValues(saved));
        form.reset();
        showNotification('The settings are saved.');
      }}
    >
      <SettingsFields form={form} shop={storedShop} />
    </ApiForm>
  );
}

export function ShopSettings({ shop }: { shop: ShopView }) {
  const { readOnly } = useViewer();
  const scopes = shop.scopes ? `, with ${shop.scopes.join(', ')}` : '';
  return (
    <Stack maw="52rem">
      <Paper p="lg">
        <Section title="Polling">
          <SettingsForm shop={shop} />
        </Section>
      </Paper>
      <Paper p="lg">
        <Section
          title="Connection"
          about={CREDENTIAL_KIND_LABELS[shop.credentialKind] + scopes}
          actions={<ReconnectButton shop={shop} />}
        >
          <ConnectionTest domain={shop.domain} />
        </Section>
      </Paper>
      {!readOnly && (
        <Paper p="lg">
          <Heading
            order={2}
            title="Removal"
            about="Erases all that is stored of this shop, and what served only it."
            actions={<RemoveShopButton shop={shop} />}
          />
        </Paper>
      )}
    </Stack>
  );
}
