import { z } from 'zod';
import type { DestinationProvider } from '../provider.ts';
import { originInput } from '../setting-inputs.ts';
import { fieldsInput } from './fields.ts';

/** The settings shared by all CRM providers. Spread them into the schema after the credentials. */
export const crmSettings = {
  fields: fieldsInput.nullable().default(null).meta({
    title: 'Further fields',
    description: 'Further properties to write, each from a path in the event',
  }),
  includeTestOrders: z.boolean().default(false).meta({
    title: 'Include test orders',
    description: "Write Shopify's test orders too, and count them as revenue",
  }),
  eraseBuyers: z.boolean().default(false).meta({
    title: 'Erase buyers',
    description: 'When a buyer is erased in Tidemark, delete their contact too. This cannot be undone',
  }),
};

export type CrmSettings = z.output<z.ZodObject<typeof crmSettings>>;

/** Returns true if the provider has all of `crmSettings`, which means that it sends through `createCrmSender`. */
export const isCrmProvider = ({ settings }: DestinationProvider): boolean =>
  Object.keys(crmSettings).every((name) => name in settings.shape);

/** The schema of `apiOrigin`. Set its default to the vendor's origin if all accounts share one. */
export const apiOriginInput = originInput.meta({
  title: 'API origin',
  description: "Replaces the CRM's own, for a proxy or a simulator",
});

/** Credentials are sent in a header, where a line break or a non-ASCII quote would fail every request. */
export const credentialInput = z
  .string()
  .trim()
  .max(1000)
  .regex(/^[!-~]+$/, 'expected a credential of printable ASCII characters without spaces');
