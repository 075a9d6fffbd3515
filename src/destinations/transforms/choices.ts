// The fields, operators and presets that the dashboard and the CLI offer for filters, templates and custom CRM
// fields.
import { z } from 'zod';
import { filterRule, getSupportedOps } from './filter.ts';
import { eventField, listFields } from './paths.ts';

const presetFilter = z.object({ name: z.string(), label: z.string(), rules: z.array(filterRule) });

export const PRESET_FILTERS: z.infer<typeof presetFilter>[] = [
  { name: 'no-test-orders', label: 'No test orders', rules: [{ path: 'data.test', op: 'eq', value: false }] },
  {
    name: 'only-with-consent',
    label: 'Only with consent to email marketing',
    rules: [
      { path: 'data.acceptsMarketing', op: 'eq', value: true },
      { path: 'data.emailMarketing', op: 'eq', value: 'subscribed' },
    ],
  },
  { name: 'no-history', label: 'No history', rules: [{ path: 'backfill', op: 'eq', value: false }] },
];

export const choicesView = z
  .object({
    data: z.array(eventField.extend({ ops: z.array(filterRule.shape.op) })),
    usualFilters: z.array(presetFilter),
  })
  .meta({ id: 'EventFields' });

export type Choices = z.infer<typeof choicesView>;

export const listChoices = (): Choices => ({
  data: listFields().map((field) => ({ ...field, ops: getSupportedOps(field) })),
  usualFilters: PRESET_FILTERS,
});
