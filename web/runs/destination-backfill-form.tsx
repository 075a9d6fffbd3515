import { Checkbox, Text } from '@mantine/core';
import { useForm } from '@mantine/form';
import { DateTime } from 'luxon';
import type { DestinationView } from '../../src/destinations/view.ts';
import { useViewer } from '../api/viewer.ts';
import { WEBHOOK } from '../destinations/provider-fields.tsx';
import { ApiForm } from '../forms/api-form.tsx';
import { TimeInput } from '../forms/inputs.tsx';
import { describeShops } from '../text.ts';
import { BROWSER_ZONE } from '../time/format.ts';
import { parseLocalInput, toLocalInput } from '../time/local-input.ts';

/** Within the 60 days of orders that Shopify shows without `read_all_orders`. */
const DEFAULT_RANGE = { days: 59 };

export const CONSENT_LABELS = {
  label: 'Include existing subscriptions',
  description: 'Subscribes those who are subscribed in Shopify. Unsubscribes are always sent.',
};

interface Props {
  destination: DestinationView;
  /** The shop domains to read. Defaults to all of the destination's shops. */
  shops?: string[];
  onDone: () => void;
}

export function DestinationBackfillForm({ destination, shops, onDone }: Props) {
  const { isOperator } = useViewer();
  const defaultFrom = DateTime.now().minus(DEFAULT_RANGE).startOf('day').toISO();
  const form = useForm({
    initialValues: { from: toLocalInput(defaultFrom, BROWSER_ZONE), includeConsent: false },
  });
  const request = {
    from: parseLocalInput(form.values.from, BROWSER_ZONE),
    includeConsent: form.values.includeConsent,
    shops: isOperator ? shops : undefined,
  };
  const domains = destination.merchantShop ? [destination.merchantShop] : (shops ?? destination.shops);
  return (
    <ApiForm
      form={form}
      help="backfills"
      submitLabel="Start backfill"
      send={(api) => api.post(`/destinations/${destination.id}/backfills`, request)}
      onDone={onDone}
    >
      <Text>
        Reads {describeShops(domains).toLowerCase()} from Shopify and sends every record to this destination
        alone, marked as history.
      </Text>
      <TimeInput label="From" zone={BROWSER_ZONE} required {...form.getInputProps('from')} />
      {destination.kind !== WEBHOOK && (
        <Checkbox {...CONSENT_LABELS} {...form.getInputProps('includeConsent', { type: 'checkbox' })} />
      )}
    </ApiForm>
  );
}
