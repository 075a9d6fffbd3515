import { Radio, Stack } from '@mantine/core';
import { useForm } from '@mantine/form';
import type { ReplayView } from '../../src/destinations/replay.ts';
import { showReplayResult } from '../deliveries/replay-button.tsx';
import { ApiForm } from '../forms/api-form.tsx';
import { TimeInput } from '../forms/inputs.tsx';
import { BROWSER_ZONE } from '../time/format.ts';
import { parseLocalInput } from '../time/local-input.ts';
import { closeDialog } from '../ui/dialog.tsx';

export function ReplayForm({ id }: { id: string }) {
  const form = useForm({ initialValues: { which: 'dead', since: '' } });
  const isAll = form.values.which === 'all';
  const request = {
    status: isAll ? undefined : form.values.which,
    since: parseLocalInput(form.values.since, BROWSER_ZONE) ?? undefined,
  };
  return (
    <ApiForm
      form={form}
      help="replay"
      submitLabel="Replay"
      send={(api) => api.post<ReplayView>(`/destinations/${id}/replay`, request)}
      onDone={(response) => {
        closeDialog();
        showReplayResult(response);
      }}
    >
      <Radio.Group label="What to send" {...form.getInputProps('which')}>
        <Stack gap="xs" mt="xs">
          <Radio value="dead" label="Dead deliveries" />
          <Radio
            value="unsent"
            label="Stored events that it never had"
            description="Those from before it was added, skipped by a former filter, or sent to a former account."
          />
          <Radio
            value="all"
            label="Every stored event"
            description="Also those that it has had, under the same id, and those that it never had."
          />
        </Stack>
      </Radio.Group>
      <TimeInput label="Since" zone={BROWSER_ZONE} required={isAll} {...form.getInputProps('since')} />
    </ApiForm>
  );
}
