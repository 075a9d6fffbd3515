import { z } from 'zod';
import { optionalScope } from '../../platform/config/setting-formats.ts';
import { shopDomainSchema } from '../../shops/domain.ts';
import { secret } from '../../shops/settings.ts';

const MAX_LISTED_SHOPS = 1000;

const removeDuplicates = <Item>(items: Item[]): Item[] => [...new Set(items)];

export const newApp = z
  .strictObject({
    name: z
      .string()
      .trim()
      .min(1)
      .max(200)
      .regex(/^[^\p{Cc}\p{Cs}]*$/u, 'expected one line of text'),
    clientId: secret,
    clientSecret: secret,
    previousClientSecret: secret.nullable().optional().describe('Also accepted during a secret rotation'),
    shops: z
      .array(shopDomainSchema)
      .max(MAX_LISTED_SHOPS)
      .transform(removeDuplicates)
      .nullable()
      .optional()
      .describe(
        'The shop domains allowed to install the app. Null (default) allows any shop not assigned to another app',
      ),
    optionalScopes: z
      .array(optionalScope)
      .transform(removeDuplicates)
      .optional()
      .describe(
        'Scopes to request in addition to read_orders and read_customers. A new app has read_products by default',
      ),
  })
  .meta({ id: 'NewApp' });

export const appChanges = newApp.partial().meta({ id: 'AppChanges' });

export const newSecret = newApp.pick({ clientSecret: true });

export type NewApp = z.output<typeof newApp>;
export type AppChanges = z.output<typeof appChanges>;
