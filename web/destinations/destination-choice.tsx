import { NativeSelect, Radio, Stack } from '@mantine/core';
import type { UseFormReturnType } from '@mantine/form';
import type { ProviderView } from '../../src/destinations/describe-providers.ts';
import type { DestinationView } from '../../src/destinations/view.ts';
import type { Page } from '../../src/platform/paging.ts';
import { useResource } from '../api/use-resource.ts';
import { SecretUrlInput } from '../forms/inputs.tsx';
import { getChangedFields, type Fields } from '../forms/values.ts';
import { Notice } from '../ui/notice.tsx';
import { getDestinationName } from './destination-name.tsx';
import { DestinationPicker } from './destination-picker.tsx';
import {
  ProviderFields,
  toProviderSettings,
  getProviderFormValues,
  useProvider,
  useProviders,
  WEBHOOK,
} from './provider-fields.tsx';

type Settings = Record<string, unknown>;

const NEW_WEBHOOK: Settings = { url: '' };

export const NEW_DESTINATION = { sendsTo: 'new', destinationId: '', kind: WEBHOOK, destination: NEW_WEBHOOK };

type Values = typeof NEW_DESTINATION;
type Form = Fields<Values> & Pick<UseFormReturnType<Values>, 'setValues'>;

/**
 * Returns the settings for a new destination or the ID of an existing one, depending on `sendsTo`. Both are
 * undefined for 'none'.
 */
export function useSelectedDestination({ sendsTo, destinationId, kind: name, destination }: Values) {
  const kind = useProvider(name);
  const buildCrmSettings = (crm: ProviderView) => ({
    kind: name,
    ...getChangedFields(
      toProviderSettings(crm, getProviderFormValues(crm)),
      toProviderSettings(crm, destination),
    ),
  });
  const settings = kind && name !== WEBHOOK ? buildCrmSettings(kind) : destination;
  return {
    destination: sendsTo === 'new' ? settings : undefined,
    destinationId: sendsTo === 'existing' ? destinationId : undefined,
  };
}

function NewDestinationFields({ form }: { form: Form }) {
  const kinds = useProviders().data?.data ?? [];
  const findCrmProvider = (name: string) => kinds.find(({ kind }) => kind === name && kind !== WEBHOOK);
  const crm = findCrmProvider(form.values.kind);
  // Nested under `destination`, because CRM setting names such as clientId can collide with the shop's.
  const fields: Fields<Settings> = {
    values: form.values.destination,
    getInputProps: (name, options) => form.getInputProps(`destination.${name}`, options),
  };
  return (
    <>
      {kinds.length > 1 && (
        <NativeSelect
          label="Send to"
          data={kinds.map(({ kind, label }) => ({ value: kind, label }))}
          value={form.values.kind}
          onChange={({ currentTarget: { value: kind } }) => {
            const next = findCrmProvider(kind);
            form.setValues({ kind, destination: next ? getProviderFormValues(next) : NEW_WEBHOOK });
          }}
        />
      )}
      {crm ? (
        <ProviderFields form={fields} kind={crm} isStored={false} />
      ) : (
        <SecretUrlInput
          label="Webhook URL"
          description="Its other settings, such as headers, are under Destinations afterwards."
          {...fields.getInputProps('url')}
        />
      )}
    </>
  );
}

/** Renders the destination selector for a new shop. */
export function DestinationChoice({ form }: { form: Form }) {
  const allShopsDestinations =
    useResource<Page<DestinationView>>('/destinations?allShops=true&limit=10').data?.data ?? [];
  const { sendsTo } = form.values;
  return (
    <>
      <Radio.Group label="Where do its records go?" {...form.getInputProps('sendsTo')}>
        <Stack gap="xs" mt="xs">
          <Radio value="new" label="To a new destination, for this shop alone" />
          <Radio value="existing" label="To a destination that exists" />
          <Radio
            value="none"
            label={allShopsDestinations.length > 0 ? 'Only to those for all shops' : 'Nowhere yet'}
          />
        </Stack>
      </Radio.Group>
      {sendsTo === 'new' && <NewDestinationFields form={form} />}
      {sendsTo === 'existing' && (
        <DestinationPicker
          joinable
          required
          label="Destination"
          placeholder="A part of its name"
          {...form.getInputProps('destinationId')}
        />
      )}
      {allShopsDestinations.length > 0 && (
        <Notice
          tone={sendsTo === 'none' ? 'quiet' : 'warn'}
          help="clientsApart"
          title={`Every shop’s records go to ${allShopsDestinations.map(getDestinationName).join(', ')}`}
        >
          So will this one’s. If that is another client’s CRM, first limit it to their shops under
          Destinations.
        </Notice>
      )}
    </>
  );
}
