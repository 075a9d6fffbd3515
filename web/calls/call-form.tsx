import { Checkbox, NativeSelect, Textarea, TextInput } from '@mantine/core';
import { useForm } from '@mantine/form';
import type { CallView, CallWithSecret } from '../../src/calls/view.ts';
import { ApiForm } from '../forms/api-form.tsx';
import { HeadersInput } from '../forms/headers-input.tsx';
import { AmountInput, SecretUrlInput, StatusesInput, TimeInput } from '../forms/inputs.tsx';
import { CollapsibleSection, SideBySide } from '../forms/layout.tsx';
import { closeDialog } from '../ui/dialog.tsx';
import { showSecret } from '../ui/one-time-secrets.tsx';
import { buildCallRequestBody, getCallFormValues, getCallTimeZone } from './call-values.ts';
import { TimingFields } from './timing-fields.tsx';

export function CallForm({ call }: { call?: CallView }) {
  const form = useForm({ initialValues: getCallFormValues(call) });
  const buildRequestBody = () => buildCallRequestBody(form.values, call);
  return (
    <ApiForm<CallView | CallWithSecret>
      form={form}
      help="calls"
      submitLabel={call ? 'Save' : 'Add call'}
      send={(api) =>
        call ? api.patch(`/calls/${call.id}`, buildRequestBody()) : api.post('/calls', buildRequestBody())
      }
      onDone={(saved) => {
        if ('secret' in saved) showSecret('Call added', saved);
        else closeDialog();
      }}
    >
      <SideBySide>
        <TextInput label="Name" required data-autofocus {...form.getInputProps('name')} />
        <NativeSelect
          label="Method"
          data={['GET', 'POST', 'PUT', 'PATCH', 'DELETE']}
          {...form.getInputProps('method')}
        />
      </SideBySide>
      <SecretUrlInput label="URL" stored={call?.url} {...form.getInputProps('url')} />
      <TimingFields form={form} />
      <CollapsibleSection title="Headers and body">
        <HeadersInput form={form} stored={call?.headerNames} />
        <Textarea
          label="Body"
          description={call?.hasBody ? 'Leave empty to keep the stored one.' : 'Sent as it is.'}
          rows={3}
          spellCheck={false}
          disabled={form.values.dropBody}
          {...form.getInputProps('body')}
        />
        {call?.hasBody && (
          <Checkbox
            label="Remove the stored body"
            {...form.getInputProps('dropBody', { type: 'checkbox' })}
          />
        )}
      </CollapsibleSection>
      <CollapsibleSection title="Retries, start and end">
        <SideBySide>
          <AmountInput label="Retries" {...form.getInputProps('retries')} />
          <AmountInput label="Timeout in seconds" {...form.getInputProps('timeoutSeconds')} />
          <TimeInput label="Starts" zone={getCallTimeZone(form.values)} {...form.getInputProps('startsAt')} />
          <TimeInput label="Ends" zone={getCallTimeZone(form.values)} {...form.getInputProps('endsAt')} />
        </SideBySide>
        <StatusesInput {...form.getInputProps('expectedStatuses')} />
      </CollapsibleSection>
    </ApiForm>
  );
}
