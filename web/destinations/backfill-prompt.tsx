import { Button, type ButtonProps, Paper } from '@mantine/core';
import { useState } from 'react';
import type { DestinationView } from '../../src/destinations/view.ts';
import { useResource } from '../api/use-resource.ts';
import { DestinationBackfillForm } from '../runs/destination-backfill-form.tsx';
import { DestinationBackfills } from '../runs/destination-backfills.tsx';
import { describeShops } from '../text.ts';
import { closeDialog, DialogButton } from '../ui/dialog.tsx';
import { Notice } from '../ui/notice.tsx';
import { getDestinationName } from './destination-name.tsx';

/** Offers a backfill inline, because opening another dialog would discard a signing secret that is shown once. */
export function BackfillPrompt({ id, shops }: { id: string; shops?: string[] }) {
  const [step, setStep] = useState<'offer' | 'form' | 'progress'>('offer');
  const { data: destination } = useResource<DestinationView>(`/destinations/${id}`, {
    refetchInterval: false,
  });
  if (!destination || destination.shops?.length === 0) return null;
  if (step === 'progress') return <DestinationBackfills id={id} />;
  if (step === 'form')
    return (
      <Paper p="md">
        <DestinationBackfillForm destination={destination} shops={shops} onDone={() => setStep('progress')} />
      </Paper>
    );
  return (
    <Notice
      tone="quiet"
      help="backfills"
      title={`Backfill${shops ? ` ${describeShops(shops)}` : ''} from Shopify?`}
      action={
        <Button variant="default" onClick={() => setStep('form')}>
          Backfill
        </Button>
      }
    >
      Sends existing records with the current settings, also those that Tidemark no longer stores.
    </Notice>
  );
}

export function DestinationBackfillButton({
  destination,
  size,
}: { destination: DestinationView } & Pick<ButtonProps, 'size'>) {
  return (
    <DialogButton size={size} label="Backfill" title={`Backfill ${getDestinationName(destination)}`}>
      <DestinationBackfillForm destination={destination} onDone={closeDialog} />
    </DialogButton>
  );
}
