import { Button, type ButtonProps, Stack, Text } from '@mantine/core';
import type { DestinationView } from '../../src/destinations/view.ts';
import { closeDialog, DialogButton, openDialog } from '../ui/dialog.tsx';
import { BackfillPrompt, DestinationBackfillButton } from './backfill-prompt.tsx';
import { DestinationForm } from './destination-form.tsx';
import { getDestinationName } from './destination-name.tsx';
import { getHistoryOffer } from './history-offer.ts';
import { WEBHOOK } from './provider-fields.tsx';
import { ReceiverActions } from './receiver-actions.tsx';
import { TestButton } from './test-button.tsx';
import { UnsentEventsPrompt } from './unsent-events-prompt.tsx';

interface Props {
  destination: DestinationView;
  size?: ButtonProps['size'];
  onLeave?: () => void;
}

function handleSaved(before: DestinationView, saved: DestinationView) {
  const offer = getHistoryOffer(before, saved);
  if (!offer) {
    closeDialog();
    return;
  }
  const content = (
    <Stack>
      <Text>{offer.reason}</Text>
      <UnsentEventsPrompt id={saved.id} shops={offer.shops} />
      <BackfillPrompt id={saved.id} shops={offer.shops} />
      <Button ml="auto" onClick={closeDialog}>
        Done
      </Button>
    </Stack>
  );
  openDialog({ title: `${getDestinationName(saved)} is saved`, content });
}

export function DestinationActions({ destination, size, onLeave }: Props) {
  const [path, name] = [`/destinations/${destination.id}`, getDestinationName(destination)];
  return (
    <>
      <TestButton id={destination.id} name={name} size={size} />
      <DialogButton size={size} label="Edit" title={`Edit ${name}`}>
        <DestinationForm
          destination={destination}
          save={(api, changes) => api.patch<DestinationView>(path, changes)}
          onDone={(saved) => handleSaved(destination, saved)}
        />
      </DialogButton>
      <DestinationBackfillButton destination={destination} size={size} />
      <ReceiverActions
        path={path}
        name={name}
        disabled={destination.disabled}
        isSigned={destination.kind === WEBHOOK}
        size={size}
        onLeave={onLeave}
      />
    </>
  );
}
