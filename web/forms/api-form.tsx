import { Button, Group, Stack, Text } from '@mantine/core';
import type { FormErrors } from '@mantine/form';
import { type ReactNode, useRef, useState } from 'react';
import type { Api } from '../api/client.ts';
import { useApiMutation } from '../api/use-api-mutation.ts';
import { useViewer } from '../api/viewer.ts';
import { HelpLink } from '../help/help-link.tsx';
import type { Topic } from '../help/topics.ts';
import { Notice } from '../ui/notice.tsx';
import { mapErrorsToFields } from './map-errors-to-fields.ts';
import { withResolvedShopNames } from './resolve-shop-names.ts';
import { useDiscardConfirmation } from '../ui/dialog.tsx';

interface Props<ResponseBody> {
  form: { setErrors: (errors: FormErrors) => void; isDirty: () => boolean };
  submitLabel: string;
  help: Topic;
  send: (api: Api) => Promise<ResponseBody>;
  onDone: (response: ResponseBody) => void;
  children: ReactNode;
}

const expandParentDetails = (field: HTMLElement) => field.closest('details')?.setAttribute('open', '');

/** Renders a form that is validated only by the API. Validation errors are displayed at the matching fields. */
export function ApiForm<ResponseBody>({
  form,
  submitLabel,
  help,
  send,
  onDone,
  children,
}: Props<ResponseBody>) {
  const { readOnly } = useViewer();
  const formRef = useRef<HTMLFormElement>(null);
  const [formError, setFormError] = useState('');
  const mutation = useApiMutation<ResponseBody>({
    send: (api) => send(withResolvedShopNames(api, formRef.current)),
    onDone,
    onError({ message }) {
      const fields = [...(formRef.current?.querySelectorAll<HTMLElement>('[data-path]') ?? [])];
      const getFieldPath = (field: HTMLElement) => field.dataset.path ?? '';
      const { errors, rest } = mapErrorsToFields(message, fields.map(getFieldPath));
      form.setErrors(errors);
      setFormError(rest);
      const invalidFields = fields.filter((field) => getFieldPath(field) in errors);
      invalidFields.forEach(expandParentDetails);
      invalidFields[0]?.focus();
    },
  });
  useDiscardConfirmation(() => !mutation.isSuccess && form.isDirty());

  return (
    <form
      ref={formRef}
      onKeyDown={(event) => {
        // Enter in a combobox selects an option, so it must not also submit the form.
        if (event.key === 'Enter' && (event.target as HTMLElement).matches('input[role=combobox]'))
          event.preventDefault();
      }}
      onInvalid={({ target }) => expandParentDetails(target as HTMLElement)}
      onSubmit={(event) => {
        event.preventDefault();
        if (mutation.isPending) return;
        form.setErrors({});
        setFormError('');
        mutation.mutate();
      }}
    >
      <Stack renderRoot={(props) => <fieldset {...props} disabled={readOnly} />} m={0} p={0} bd={0} miw={0}>
        {children}
        {formError && <Notice tone="bad" title={formError} />}
        {!readOnly && (
          <Group justify="space-between">
            <Text>
              <HelpLink topic={help}>Help with this form</HelpLink>
            </Text>
            <Button type="submit" loading={mutation.isPending}>
              {submitLabel}
            </Button>
          </Group>
        )}
      </Stack>
    </form>
  );
}
