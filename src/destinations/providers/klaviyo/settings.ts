import { z } from 'zod';
import { apiOriginInput, credentialInput, crmSettings } from '../crm/settings.ts';

export const REQUIRED_SCOPES =
  'full access to Events, List, Profiles and Subscriptions, and read access to Metrics';

export const klaviyoSettings = z.strictObject({
  apiKey: credentialInput.meta({
    title: 'Private API key',
    description: `From Settings → API keys in Klaviyo, with ${REQUIRED_SCOPES}`,
  }),
  listId: z
    .string()
    .trim()
    .regex(/^[A-Za-z0-9]{1,40}$/, 'expected an alphanumeric list id, such as Y6nRLr, not the list name')
    .nullable()
    .default(null)
    .meta({ title: 'List id', description: 'The list that new subscribers join, which starts its flows' }),
  ...crmSettings,
  apiOrigin: apiOriginInput.default('https://a.klaviyo.com'),
});

export type KlaviyoSettings = z.output<typeof klaviyoSettings>;
