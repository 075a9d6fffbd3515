import type { CallView } from '../../src/calls/view.ts';
import { parseHeaders, NO_HEADERS } from '../forms/headers-input.tsx';
import { getChangedFields, toListOrNull, toNumberOrNull } from '../forms/values.ts';
import { BROWSER_ZONE } from '../time/format.ts';
import { parseLocalInput, toLocalInput, resolveFormTimeZone } from '../time/local-input.ts';

/**
 * Returns the time zone for `startsAt` and `endsAt`: the schedule's zone, or the browser's for a one-time call or
 * one with a `shop`.
 */
export const getCallTimeZone = ({
  repeat,
  shop,
  timezone,
}: {
  repeat: string;
  shop: string;
  timezone: string;
}) => (repeat === 'once' || shop.trim() ? BROWSER_ZONE : resolveFormTimeZone(timezone || 'UTC'));

function getTimingValues(call?: CallView) {
  const timing = {
    repeat: call?.runAt ? 'once' : 'recurring',
    shop: call?.shop ?? '',
    timezone: call?.timezone ?? BROWSER_ZONE,
  };
  const formatLocalTime = (time: string | null = null) => toLocalInput(time, getCallTimeZone(timing));
  return {
    ...timing,
    runAt: formatLocalTime(call?.runAt),
    startsAt: formatLocalTime(call?.startsAt),
    endsAt: formatLocalTime(call?.endsAt),
  };
}

/** Returns the initial form values. `url`, `headers` and `body` are empty, because the API never returns secrets. */
export const getCallFormValues = (call?: CallView) => ({
  ...NO_HEADERS,
  url: '',
  body: '',
  dropBody: false,
  name: call?.name ?? '',
  method: call?.method ?? 'POST',
  schedule: call?.schedule ?? '0 9 * * *',
  ...getTimingValues(call),
  expectedStatuses: call?.expectedStatuses?.map(String) ?? [],
  timeoutSeconds: call?.timeoutSeconds ?? 30,
  retries: call?.retries ?? 3,
});

export type CallValues = ReturnType<typeof getCallFormValues>;

const toRequestBody = (values: CallValues) => ({
  name: values.name,
  url: values.url,
  method: values.method,
  headers: parseHeaders(values),
  body: values.dropBody ? null : values.body || undefined,
  schedule: values.repeat === 'once' ? null : values.schedule,
  runAt: values.repeat === 'once' ? parseLocalInput(values.runAt, BROWSER_ZONE) : null,
  shop: values.shop.trim() || null,
  timezone: values.shop.trim() ? null : values.timezone || null,
  startsAt: parseLocalInput(values.startsAt, getCallTimeZone(values)),
  endsAt: parseLocalInput(values.endsAt, getCallTimeZone(values)),
  expectedStatuses: toListOrNull(values.expectedStatuses.map(Number)),
  timeoutSeconds: toNumberOrNull(values.timeoutSeconds),
  retries: toNumberOrNull(values.retries),
});

export const buildCallRequestBody = (values: CallValues, call?: CallView) =>
  call
    ? getChangedFields(toRequestBody(getCallFormValues(call)), toRequestBody(values))
    : toRequestBody(values);
