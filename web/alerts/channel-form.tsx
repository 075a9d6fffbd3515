import { NativeSelect, TextInput } from '@mantine/core';
import { useForm } from '@mantine/form';
import { useState } from 'react';
import type { AlertChannelView } from '../../src/alerts/channels/channel-view.ts';
import { getShopScopeValues, ShopScopeFields, toShopsSetting } from '../destinations/shop-scope-fields.tsx';
import { ApiForm } from '../forms/api-form.tsx';
import { AmountInput, ListInput, SecretInput } from '../forms/inputs.tsx';
import { getChangedFields, type Fields, toListOrNull } from '../forms/values.ts';
import { closeDialog } from '../ui/dialog.tsx';
import { showSecret } from '../ui/one-time-secrets.tsx';
import { CHANNEL_KINDS, type Setting } from './channel-kinds.ts';

type Kind = AlertChannelView['kind'];
type Values = Record<string, string | number | string[]>;
type FormValues = Values & ReturnType<typeof getShopScopeValues>;
type SavedChannel = AlertChannelView & { secret?: string };

const KIND_OPTIONS = Object.entries(CHANNEL_KINDS).map(([value, { label }]) => ({ value, label }));

function getInitialValues(settings: Setting[], channel?: AlertChannelView): FormValues {
  const settingEntries = settings.map(
    ({ name, input }) => [name, channel?.settings[name] ?? (input === 'list' ? [] : '')] as const,
  );
  return {
    name: channel?.name ?? '',
    ...Object.fromEntries(settingEntries),
    ...getShopScopeValues(channel ?? { shops: null }),
  };
}

const toRequestBody = ({ whichShops, shops, ...values }: FormValues) => ({
  ...Object.fromEntries(
    Object.entries(values).map(([name, value]) => [
      name,
      Array.isArray(value) ? toListOrNull(value) : value || null,
    ]),
  ),
  shops: toShopsSetting({ whichShops, shops }),
});

function SettingField({
  setting,
  form,
  editing,
}: {
  setting: Setting;
  form: Fields<Values>;
  editing: boolean;
}) {
  const { name, label, input, optional, placeholder } = setting;
  const props = { label, ...form.getInputProps(name) };
  if (Array.isArray(input)) return <NativeSelect data={input} {...props} />;
  if (input === 'list') return <ListInput withAsterisk placeholder={placeholder} {...props} />;
  if (input === 'number') return <AmountInput placeholder={placeholder} {...props} />;
  if (input === 'text') return <TextInput required={!optional} placeholder={placeholder} {...props} />;
  return (
    <SecretInput
      required={!optional && !editing}
      placeholder={editing ? 'Leave empty to keep it' : placeholder}
      {...props}
    />
  );
}

function handleSaved({ secret }: SavedChannel) {
  if (secret) showSecret('Channel added', { secret });
  else closeDialog();
}

export function ChannelForm({ kind, channel }: { kind: Kind; channel?: AlertChannelView }) {
  const { settings } = CHANNEL_KINDS[kind];
  const form = useForm({ initialValues: getInitialValues(settings, channel) });
  const changes = getChangedFields(
    toRequestBody(getInitialValues(settings, channel)),
    toRequestBody(form.values),
  );
  return (
    <ApiForm
      form={form}
      help="channels"
      submitLabel={channel ? 'Save' : 'Add channel'}
      send={(api) =>
        channel
          ? api.patch<SavedChannel>(`/alert-channels/${channel.id}`, changes)
          : api.post<SavedChannel>('/alert-channels', { kind, ...changes })
      }
      onDone={handleSaved}
    >
      {settings.map((setting) => (
        <SettingField key={setting.name} setting={setting} form={form} editing={Boolean(channel)} />
      ))}
      <TextInput
        label="Name"
        description="What the list of channels calls it."
        {...form.getInputProps('name')}
      />
      <ShopScopeFields
        form={form}
        label="Which shops’ alerts does it get?"
        allShopsWarning="A client’s channel would be told about other clients."
      />
    </ApiForm>
  );
}

export function NewChannelForm() {
  const [kind, setKind] = useState<Kind>('slack');
  return (
    <>
      <NativeSelect
        label="Kind"
        mb="md"
        data={KIND_OPTIONS}
        data-autofocus
        value={kind}
        onChange={(event) => setKind(event.currentTarget.value as Kind)}
      />
      <ChannelForm key={kind} kind={kind} />
    </>
  );
}
