import { type ButtonProps, Stack, Text } from '@mantine/core';
import type { DestinationWithSecret } from '../../src/destinations/view.ts';
import { HelpLink } from '../help/help-link.tsx';
import { DialogButton, openDialog } from '../ui/dialog.tsx';
import { OneTimeSecrets } from '../ui/one-time-secrets.tsx';
import { BackfillPrompt } from './backfill-prompt.tsx';
import { DestinationForm } from './destination-form.tsx';
import { MissingCurrenciesNotice } from './missing-currencies-notice.tsx';
import { TestSend } from './test-send.tsx';
import { UnsentEventsPrompt } from './unsent-events-prompt.tsx';

function openAddedDialog({ id, secret, currencies, missingCurrencies }: DestinationWithSecret) {
  const nextSteps = (
    <Stack>
      <MissingCurrenciesNotice currencies={currencies} missingCurrencies={missingCurrencies} />
      <TestSend id={id} />
      <UnsentEventsPrompt id={id} />
      <BackfillPrompt id={id} />
    </Stack>
  );
  const content = !secret ? (
    nextSteps
  ) : (
    <OneTimeSecrets secrets={{ 'Signing secret': secret }}>
      <Text>
        With it your CRM can check, by the Standard Webhooks scheme, that a request came from Tidemark.
        <HelpLink topic="signatures" />
      </Text>
      {nextSteps}
    </OneTimeSecrets>
  );
  openDialog({ title: 'Destination added', content });
}

export function AddDestinationButton({ variant = 'filled' }: Pick<ButtonProps, 'variant'>) {
  return (
    <DialogButton label="Add a destination" variant={variant}>
      <DestinationForm
        save={(api, settings) => api.post<DestinationWithSecret>('/destinations', settings)}
        onDone={openAddedDialog}
      />
    </DialogButton>
  );
}
