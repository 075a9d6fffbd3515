import { Checkbox, Stack, TextInput } from '@mantine/core';
import type { AppView } from '../../src/install/apps/view.ts';
import type { Page } from '../../src/platform/paging.ts';
import { useResource } from '../api/use-resource.ts';
import { useViewer } from '../api/viewer.ts';
import { SecretInput } from '../forms/inputs.tsx';
import { SideBySide } from '../forms/layout.tsx';
import type { Fields } from '../forms/values.ts';

/** Returns up to 250 apps for a form's select input, or an empty array while loading. */
export function useApps() {
  const { isScoped } = useViewer();
  return useResource<Page<AppView>>('/apps?limit=250', { enabled: !isScoped }).data?.data ?? [];
}

export const NEW_APP = { name: '', clientId: '', clientSecret: '', optionalScopes: ['read_products'] };

/** Renders the app inputs. If `isStored` is true, the client secret is optional. */
export function AppFields({ form, isStored }: { form: Fields<typeof NEW_APP>; isStored?: boolean }) {
  return (
    <>
      <TextInput
        label="App name"
        placeholder="Tidemark for Acme"
        required
        data-autofocus
        {...form.getInputProps('name')}
      />
      <SideBySide>
        <TextInput label="Client ID" autoComplete="off" required {...form.getInputProps('clientId')} />
        <SecretInput
          label="Client secret"
          required={!isStored}
          placeholder={isStored ? 'Empty keeps the stored one' : undefined}
          {...form.getInputProps('clientSecret')}
        />
      </SideBySide>
      <Checkbox.Group
        label="Optional scopes"
        description="An install always asks for read_orders and read_customers."
        {...form.getInputProps('optionalScopes')}
      >
        <Stack mt="xs" gap="xs">
          <Checkbox value="read_products" label="read_products, for the products on a line" />
          <Checkbox
            value="read_all_orders"
            label="read_all_orders, for orders older than 60 days. Request it from Shopify first."
          />
          <Checkbox
            value="read_customer_merge"
            label="read_customer_merge, to tell merged customers from deleted ones"
          />
        </Stack>
      </Checkbox.Group>
    </>
  );
}
