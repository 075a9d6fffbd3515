import { Checkbox, NativeSelect, SimpleGrid, Stack, Text, TextInput } from '@mantine/core';
import { useForm } from '@mantine/form';
import { useState } from 'react';
import type { ProviderView } from '../../src/destinations/describe-providers.ts';
import type { DestinationView } from '../../src/destinations/view.ts';
import { EVENT_TYPES } from '../../src/events/event-types.ts';
import type { Api } from '../api/client.ts';
import { ApiForm } from '../forms/api-form.tsx';
import { HeadersInput } from '../forms/headers-input.tsx';
import { AmountInput, SecretUrlInput, StatusesInput } from '../forms/inputs.tsx';
import { CollapsibleSection, SideBySide } from '../forms/layout.tsx';
import { getChangedFields, type Fields, toListOrNull } from '../forms/values.ts';
import { HelpLink } from '../help/help-link.tsx';
import { getCrmTopic } from '../help/topics.ts';
import {
  toCommonSettings,
  type CommonValues,
  getCommonFormValues,
  getFilterRules,
  toWebhookSettings,
  getWebhookFormValues,
} from './destination-values.ts';
import {
  ProviderFields,
  toProviderSettings,
  getProviderFormValues,
  useProviders,
  WEBHOOK,
} from './provider-fields.tsx';
import { toFieldRows, FieldsInput, toFieldMappings } from './transforms/fields-input.tsx';
import { FilterInput } from './transforms/filter-input.tsx';
import { Preview } from './transforms/preview.tsx';
import { TemplateInput, parseTemplate } from './transforms/template-input.tsx';
import { ShopScopeFields } from './shop-scope-fields.tsx';

const FORMATS = [
  { value: 'nested', label: 'Nested JSON' },
  { value: 'flat', label: 'Flat JSON' },
];

const TRANSFORMS_HELP = (
  <Text>
    <HelpLink topic="filters">How filters, templates and fields work</HelpLink>
  </Text>
);

interface Props<ResponseBody> {
  /** The destination to edit. Undefined when creating one. */
  destination?: DestinationView;
  save: (api: Api, settings: object) => Promise<ResponseBody>;
  onDone: (response: ResponseBody) => void;
}

const getPreviewShop = (values: CommonValues, destination?: DestinationView) =>
  destination?.merchantShop ?? values.shops[0];

function EventTypeFields({ form }: { form: Fields<CommonValues> }) {
  return (
    <CollapsibleSection title="What it receives">
      <Checkbox.Group
        label="Events"
        description="With none ticked, it receives all."
        {...form.getInputProps('events')}
      >
        <SimpleGrid cols={{ base: 1, xs: 2 }} spacing="xs" mt="xs">
          {EVENT_TYPES.map((type) => (
            <Checkbox key={type} value={type} label={type} />
          ))}
        </SimpleGrid>
      </Checkbox.Group>
    </CollapsibleSection>
  );
}

function WebhookForm<ResponseBody>({ destination, save, onDone }: Props<ResponseBody>) {
  const initialValues = getWebhookFormValues(destination);
  const form = useForm({ initialValues });
  return (
    <ApiForm
      form={form}
      help="webhookDestination"
      submitLabel={destination ? 'Save' : 'Add destination'}
      send={(api) =>
        save(api, getChangedFields(toWebhookSettings(initialValues), toWebhookSettings(form.values)))
      }
      onDone={onDone}
    >
      <SecretUrlInput
        label="Webhook URL"
        description={`Its path and query may have placeholders, such as {{data.email}}.${destination ? ' Leave empty to keep the stored one.' : ''}`}
        data-autofocus
        stored={destination?.url}
        {...form.getInputProps('url')}
      />
      <TextInput label="Name" {...form.getInputProps('name')} />
      <ShopScopeFields form={form} destinationId={destination?.id} />
      <HeadersInput form={form} stored={destination?.headerNames} />
      <EventTypeFields form={form} />
      <CollapsibleSection title="Filter and template">
        {TRANSFORMS_HELP}
        <FilterInput {...form.getInputProps('filter')} />
        <TemplateInput {...form.getInputProps('template')} />
        <Preview
          settings={() => ({
            filter: getFilterRules(form.values),
            events: toListOrNull(form.values.events),
            template: parseTemplate(form.values.template),
            url: form.values.url.includes('{{') ? form.values.url : null,
          })}
          destinationId={form.values.url ? undefined : destination?.id}
          shop={getPreviewShop(form.values, destination)}
        />
      </CollapsibleSection>
      <CollapsibleSection title="How it is sent">
        <SideBySide>
          <NativeSelect label="Method" data={['POST', 'PUT', 'PATCH']} {...form.getInputProps('method')} />
          <NativeSelect label="Format" data={FORMATS} {...form.getInputProps('format')} />
          <AmountInput label="Events in one request" {...form.getInputProps('batchSize')} />
          <AmountInput label="Requests at once" {...form.getInputProps('concurrency')} />
          <AmountInput
            label="Requests a second"
            placeholder="No limit"
            {...form.getInputProps('ratePerSecond')}
          />
          <AmountInput label="Timeout in seconds" {...form.getInputProps('timeoutSeconds')} />
        </SideBySide>
        <StatusesInput {...form.getInputProps('expectedStatuses')} />
      </CollapsibleSection>
    </ApiForm>
  );
}

function CrmForm<ResponseBody>({
  kind,
  destination,
  save,
  onDone,
}: Props<ResponseBody> & { kind: ProviderView }) {
  const initialValues = {
    ...getProviderFormValues(kind, destination),
    ...getCommonFormValues(destination),
    fields: toFieldRows(destination),
  };
  const form = useForm({ initialValues });
  const toSettings = (values: typeof initialValues) => ({
    ...toProviderSettings(kind, values),
    ...toCommonSettings(values),
    fields: toFieldMappings(values.fields),
  });
  const getChangedSettings = () => getChangedFields(toSettings(initialValues), toSettings(form.values));
  return (
    <ApiForm
      form={form}
      help={getCrmTopic(kind.kind)}
      submitLabel={destination ? 'Save' : `Connect ${kind.label}`}
      send={(api) =>
        save(api, destination ? getChangedSettings() : { kind: kind.kind, ...getChangedSettings() })
      }
      onDone={onDone}
    >
      <ProviderFields form={form} kind={kind} isStored={Boolean(destination)} />
      <TextInput label="Name" {...form.getInputProps('name')} />
      <ShopScopeFields form={form} destinationId={destination?.id} />
      <EventTypeFields form={form} />
      <CollapsibleSection title="Filter and further fields">
        {TRANSFORMS_HELP}
        <FilterInput {...form.getInputProps('filter')} />
        <FieldsInput {...form.getInputProps('fields')} />
        <Preview
          settings={() => ({
            filter: getFilterRules(form.values),
            events: toListOrNull(form.values.events),
            fields: toFieldMappings(form.values.fields),
          })}
          target={{
            kind: kind.kind,
            includeTestOrders: toProviderSettings(kind, form.values).includeTestOrders,
          }}
          destinationId={destination?.id}
          shop={getPreviewShop(form.values, destination)}
        />
      </CollapsibleSection>
    </ApiForm>
  );
}

/** Renders the destination form for both operators and merchants. */
export function DestinationForm<ResponseBody>(props: Props<ResponseBody>) {
  const [selectedKind, setSelectedKind] = useState(props.destination?.kind ?? WEBHOOK);
  const kinds = useProviders().data?.data ?? [];
  const kind = kinds.find((provider) => provider.kind === selectedKind);
  return (
    <Stack>
      {!props.destination && kinds.length > 1 && (
        <NativeSelect
          label="Send to"
          data={kinds.map((provider) => ({ value: provider.kind, label: provider.label }))}
          value={selectedKind}
          onChange={(event) => setSelectedKind(event.currentTarget.value)}
        />
      )}
      {selectedKind === WEBHOOK ? (
        <WebhookForm {...props} />
      ) : (
        kind && <CrmForm key={selectedKind} kind={kind} {...props} />
      )}
    </Stack>
  );
}
