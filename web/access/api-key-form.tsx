import { Checkbox, Text, TextInput } from '@mantine/core';
import { useForm } from '@mantine/form';
import type { ApiKeyWithToken } from '../../src/access/api-key-view.ts';
import { getShopScopeValues, ShopScopeFields, toShopsSetting } from '../destinations/shop-scope-fields.tsx';
import { ApiForm } from '../forms/api-form.tsx';
import { TimeInput } from '../forms/inputs.tsx';
import { BROWSER_ZONE } from '../time/format.ts';
import { parseLocalInput } from '../time/local-input.ts';
import { Time } from '../time/time.tsx';
import { openDialog } from '../ui/dialog.tsx';
import { OneTimeSecrets } from '../ui/one-time-secrets.tsx';

function CreatedKey({ apiKey: { token, expiresAt } }: { apiKey: ApiKeyWithToken }) {
  return (
    <OneTimeSecrets secrets={{ 'API key': token }}>
      <Text>
        It signs in to this dashboard too. It expires <Time at={expiresAt} withClock />.
      </Text>
    </OneTimeSecrets>
  );
}

export function ApiKeyForm() {
  const form = useForm({
    initialValues: { name: '', readOnly: false, expiresAt: '', ...getShopScopeValues() },
  });
  const { name, readOnly } = form.values;
  const expiresAt = parseLocalInput(form.values.expiresAt, BROWSER_ZONE) ?? undefined;
  return (
    <ApiForm
      form={form}
      help="apiKeys"
      submitLabel="Create key"
      send={(api) =>
        api.post<ApiKeyWithToken>('/api-keys', {
          name,
          readOnly,
          shops: toShopsSetting(form.values),
          expiresAt,
        })
      }
      onDone={(key) => openDialog({ title: 'Key created', content: <CreatedKey apiKey={key} /> })}
    >
      <TextInput
        label="Name"
        description="The audit log shows it."
        required
        data-autofocus
        {...form.getInputProps('name')}
      />
      <ShopScopeFields
        form={form}
        label="Which shops can it access?"
        allShopsWarning="It sees every client’s buyers."
      />
      <TimeInput
        label="Expires"
        zone={BROWSER_ZONE}
        description="Empty means in 90 days. It never outlives the key that creates it."
        {...form.getInputProps('expiresAt')}
      />
      <Checkbox
        label="Read-only"
        description="It sees its shops, buyers’ data too, and changes nothing."
        {...form.getInputProps('readOnly', { type: 'checkbox' })}
      />
    </ApiForm>
  );
}
