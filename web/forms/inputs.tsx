import {
  Autocomplete,
  type AutocompleteProps,
  NumberInput,
  type NumberInputProps,
  TagsInput,
  type TagsInputProps,
  TextInput,
  type TextInputProps,
} from '@mantine/core';
import type { SchedulePreview } from '../../src/schedule/preview.ts';
import { appendQuery } from '../api/client.ts';
import { useViewer } from '../api/viewer.ts';
import { getDstTransitionHint } from '../time/local-input.ts';

const ZONES = [...new Set(['UTC', ...Intl.supportedValuesOf('timeZone')])];

export const SecretInput = (props: TextInputProps) => (
  <TextInput type="password" autoComplete="new-password" {...props} />
);

/** Renders a date-time input that displays `zone` in its description. `min` rejects two-digit years. */
export const TimeInput = ({
  zone,
  description = '',
  ...props
}: TextInputProps & { zone: string; description?: string }) => (
  <TextInput
    type="datetime-local"
    min="1900-01-01T00:00"
    max="9999-12-31T23:59"
    description={[`In ${zone}`, getDstTransitionHint(String(props.value), zone), description]
      .filter(Boolean)
      .join('. ')}
    {...props}
  />
);

/**
 * Renders a time zone input. On blur, an alias such as EST is replaced with the zone that the API resolves it to,
 * which the form's time inputs then use.
 */
export function ZoneInput(props: AutocompleteProps) {
  const { api } = useViewer();
  async function resolveZoneAlias(input: HTMLInputElement) {
    const inputValue = input.value;
    if (!inputValue.trim() || ZONES.includes(inputValue)) return;
    const path = appendQuery('/schedules/preview', { expression: '0 0 * * *', timezone: inputValue });
    // Ignore the error: the adjacent schedule preview displays it.
    const preview = await api.get<SchedulePreview>(path).catch(() => null);
    if (preview && input.value === inputValue) props.onChange?.(preview.timezone);
  }
  return (
    <Autocomplete
      label="Time zone"
      data={ZONES}
      limit={8}
      {...props}
      onBlur={({ currentTarget }) => void resolveZoneAlias(currentTarget)}
    />
  );
}

export const AmountInput = (props: NumberInputProps) => (
  <NumberInput hideControls allowNegative={false} {...props} />
);

export const ListInput = (props: TagsInputProps) => <TagsInput splitChars={[',', ' ']} {...props} />;

export const StatusesInput = (props: TagsInputProps) => (
  <ListInput label="Expected statuses" description="Empty means any 2xx." {...props} />
);

export const ScheduleInput = (props: TextInputProps) => (
  <TextInput label="Schedule" description="Cron, or words such as “every 15 minutes”" required {...props} />
);

/** Renders a URL input. `stored` is the masked current URL, because a URL may contain a token. */
export const SecretUrlInput = ({ stored, ...props }: TextInputProps & { stored?: string }) => (
  <TextInput
    inputMode="url"
    autoComplete="off"
    required={!stored}
    description={stored && 'Leave empty to keep the stored one.'}
    placeholder={stored ?? 'https://crm.example.com/…'}
    {...props}
  />
);

export const ShopDomainInput = (props: TextInputProps) => (
  <TextInput label="Shop domain" placeholder="acme.myshopify.com" autoCapitalize="none" required {...props} />
);
