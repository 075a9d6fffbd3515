import { Checkbox, Text } from '@mantine/core';
import { useForm } from '@mantine/form';
import { DateTime } from 'luxon';
import type { ReportView } from '../../src/reports/report.ts';
import type { RunView } from '../../src/sync/runs/find-runs.ts';
import { ApiForm } from '../forms/api-form.tsx';
import { TimeInput } from '../forms/inputs.tsx';
import { SideBySide } from '../forms/layout.tsx';
import { parseLocalInput, toLocalInput } from '../time/local-input.ts';
import { openVerificationRun } from './verification-dialog.tsx';

/** Starts a verification of `destination`. The range defaults to the days of `report`. */
export function VerificationForm({ report, destination }: { report: ReportView; destination: string }) {
  const { shop, timezone: zone } = report;
  const formatStartOfDay = (day: string, offsetDays: number) =>
    toLocalInput(DateTime.fromISO(day, { zone }).plus({ days: offsetDays }).toISO() ?? day, zone);
  const form = useForm({
    initialValues: {
      from: formatStartOfDay(report.from, 0),
      to: formatStartOfDay(report.to, 1),
      repair: false,
    },
  });
  const [from, to] = [form.values.from, form.values.to].map((time) => parseLocalInput(time, zone));
  return (
    <ApiForm
      form={form}
      help="verification"
      submitLabel="Start verification"
      send={(api) =>
        api.post<RunView>(`/shops/${shop}/runs`, {
          kind: 'verify',
          destination,
          from,
          to,
          repair: form.values.repair,
        })
      }
      onDone={({ id }) => openVerificationRun(id, zone)}
    >
      <Text>
        Reads the orders and unsubscribes of a time range from the CRM, and compares them with Shopify.
      </Text>
      <SideBySide>
        <TimeInput label="From" zone={zone} required {...form.getInputProps('from')} />
        <TimeInput label="To" zone={zone} required {...form.getInputProps('to')} />
      </SideBySide>
      <Checkbox
        label="Repair differences"
        description="Sends the differing records again, as history."
        {...form.getInputProps('repair', { type: 'checkbox' })}
      />
    </ApiForm>
  );
}
