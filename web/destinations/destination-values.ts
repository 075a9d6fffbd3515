import type { DestinationView } from '../../src/destinations/view.ts';
import { parseHeaders, NO_HEADERS } from '../forms/headers-input.tsx';
import { toListOrNull, toNumberOrNull } from '../forms/values.ts';
import { parseTemplate, formatTemplate } from './transforms/template-input.tsx';
import { toShopsSetting, getShopScopeValues } from './shop-scope-fields.tsx';

export const getCommonFormValues = (destination?: DestinationView) => ({
  name: destination?.name ?? '',
  ...getShopScopeValues(destination),
  events: destination?.events ?? [],
  filter: destination?.filter ?? [],
});

export type CommonValues = ReturnType<typeof getCommonFormValues>;

/** Returns the filter rules that have a non-blank `path`, or null if there are none. */
export const getFilterRules = ({ filter }: CommonValues) =>
  toListOrNull(filter.filter(({ path }) => path.trim()));

export const toCommonSettings = (values: CommonValues) => ({
  name: values.name.trim() || null,
  shops: toShopsSetting(values),
  events: toListOrNull(values.events),
  filter: getFilterRules(values),
});

/** Returns the initial form values. `url` and `headers` are empty, because the API never returns secrets. */
export const getWebhookFormValues = (destination?: DestinationView) => ({
  ...getCommonFormValues(destination),
  ...NO_HEADERS,
  url: '',
  method: destination?.method ?? 'POST',
  format: destination?.format ?? 'nested',
  template: formatTemplate(destination),
  batchSize: destination?.batchSize ?? 1,
  timeoutSeconds: destination?.timeoutSeconds ?? 30,
  expectedStatuses: destination?.expectedStatuses?.map(String) ?? [],
  ratePerSecond: destination?.ratePerSecond ?? '',
  concurrency: destination?.concurrency ?? 8,
});

export const toWebhookSettings = (values: ReturnType<typeof getWebhookFormValues>) => ({
  ...toCommonSettings(values),
  url: values.url,
  headers: parseHeaders(values),
  method: values.method,
  format: values.format,
  template: parseTemplate(values.template),
  batchSize: toNumberOrNull(values.batchSize),
  timeoutSeconds: toNumberOrNull(values.timeoutSeconds),
  expectedStatuses: toListOrNull(values.expectedStatuses.map(Number)),
  ratePerSecond: toNumberOrNull(values.ratePerSecond),
  concurrency: toNumberOrNull(values.concurrency),
});
