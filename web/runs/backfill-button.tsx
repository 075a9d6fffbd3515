import { Checkbox, NativeSelect, Text } from '@mantine/core';
import { useForm } from '@mantine/form';
import { DateTime } from 'luxon';
import type { DestinationView } from '../../src/destinations/view.ts';
import type { FleetShopView } from '../../src/fleet/list-shops.ts';
import { useResource } from '../api/use-resource.ts';
import { WEBHOOK } from '../destinations/provider-fields.tsx';
import { ApiForm } from '../forms/api-form.tsx';
import { TimeInput } from '../forms/inputs.tsx';
import { SideBySide } from '../forms/layout.tsx';
import { parseLocalInput, toLocalInput } from '../time/local-input.ts';
import { closeDialog, DialogButton } from '../ui/dialog.tsx';
import { Notice } from '../ui/notice.tsx';
import { showNotification } from '../ui/notify.ts';
import { CONSENT_LABELS } from './destination-backfill-form.tsx';

function getLastWeekRange(zone: string) {
  const now = DateTime.now();
  return { from: toLocalInput(now.minus({ weeks: 1 }).toISO(), zone), to: toLocalInput(now.toISO(), zone) };
}

function BackfillForm({ shop: { domain, timezone, delivery } }: { shop: FleetShopView }) {
  const form = useForm({
    initialValues: { ...getLastWeekRange(timezone), destination: '', includeConsent: false },
  });
  const [from, to] = [form.values.from, form.values.to].map((time) => parseLocalInput(time, timezone));
  const destinations = delivery.destinations.filter(({ isShared }) => !isShared);
  const destination = destinations.find(({ id }) => id === form.values.destination);
  const { data: details } = useResource<DestinationView>(`/destinations/${form.values.destination}`, {
    enabled: destination !== undefined,
    refetchInterval: false,
  });
  const isCrm = details !== undefined && details.kind !== WEBHOOK;
  const includeConsent = isCrm && form.values.includeConsent;
  const hasNoDestination = delivery.status === 'none' && !destination;
  const destinationOptions = [
    { value: '', label: 'All destinations, unsent records only' },
    ...destinations.map(({ id, name }) => ({ value: id, label: name })),
  ];
  return (
    <ApiForm
      form={form}
      help="backfills"
      submitLabel={hasNoDestination ? 'Start it anyway' : 'Start backfill'}
      send={(api) =>
        api.post(`/shops/${domain}/runs`, {
          kind: 'backfill',
          from,
          to,
          destination: destination?.id,
          includeConsent,
        })
      }
      onDone={() => {
        closeDialog();
        showNotification('The backfill has started.');
      }}
    >
      <Text>
        Reads a time range from Shopify. A destination that you select gets all of it, even if it was sent
        before.
      </Text>
      {hasNoDestination && (
        <Notice tone="warn" help="replay" title="This backfill would reach no destination">
          No enabled destination takes this shop’s records. They are stored, and you can send them once one
          does.
        </Notice>
      )}
      <SideBySide>
        <TimeInput label="From" zone={timezone} required {...form.getInputProps('from')} />
        <TimeInput label="To" zone={timezone} required {...form.getInputProps('to')} />
      </SideBySide>
      {destinations.length > 0 && (
        <NativeSelect label="Send to" data={destinationOptions} {...form.getInputProps('destination')} />
      )}
      {isCrm && (
        <Checkbox {...CONSENT_LABELS} {...form.getInputProps('includeConsent', { type: 'checkbox' })} />
      )}
    </ApiForm>
  );
}

export function BackfillButton({ shop }: { shop: FleetShopView }) {
  return (
    <DialogButton label="Backfill" title={`Backfill ${shop.name}`}>
      <BackfillForm shop={shop} />
    </DialogButton>
  );
}
