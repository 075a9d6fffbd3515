import { NativeSelect, TextInput } from '@mantine/core';
import { useForm } from '@mantine/form';
import type { AlertChannelView } from '../../src/alerts/channels/channel-view.ts';
import type { DigestView } from '../../src/digests/view.ts';
import type { Page } from '../../src/platform/paging.ts';
import { getChannelName } from '../alerts/channel-kinds.ts';
import { useResource } from '../api/use-resource.ts';
import { ApiForm } from '../forms/api-form.tsx';
import { ShopInput } from '../shops/shop-inputs.tsx';
import { closeDialog } from '../ui/dialog.tsx';

/** Returns the digest recipient options, keyed by channel ID. The empty value selects a `shop.digest` event. */
export function useRecipients() {
  const channels = useResource<Page<AlertChannelView>>('/alert-channels?limit=250').data?.data ?? [];
  return [
    { value: '', label: 'Destinations, as a shop.digest event' },
    ...channels.map((channel) => ({
      value: channel.id,
      label: getChannelName(channel) + (channel.disabled ? ' (disabled)' : ''),
    })),
  ];
}

export function DigestForm({ digest }: { digest?: DigestView }) {
  const form = useForm({
    initialValues: {
      name: digest?.name ?? '',
      time: digest?.time ?? '08:00',
      shop: digest?.shop ?? '',
      channelId: digest?.channelId ?? '',
    },
  });
  const { name, time, shop, channelId } = form.values;
  const settings = {
    name: name.trim() || null,
    time,
    shop: shop.trim() || null,
    channelId: channelId || null,
  };
  return (
    <ApiForm
      form={form}
      help="digests"
      submitLabel={digest ? 'Save' : 'Add digest'}
      send={(api) => (digest ? api.patch(`/digests/${digest.id}`, settings) : api.post('/digests', settings))}
      onDone={closeDialog}
    >
      <TextInput
        type="time"
        label="Time"
        description="In each shop’s own time zone."
        required
        data-autofocus
        {...form.getInputProps('time')}
      />
      <ShopInput description="Empty means one digest for each shop." {...form.getInputProps('shop')} />
      <NativeSelect label="Send to" data={useRecipients()} {...form.getInputProps('channelId')} />
      <TextInput label="Name" description="Optional." {...form.getInputProps('name')} />
    </ApiForm>
  );
}
