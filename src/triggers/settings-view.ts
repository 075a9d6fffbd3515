import { z } from 'zod';
import type { Config } from '../platform/config/config.ts';

export const triggersView = z
  .object({
    schedulerOn: z.boolean().describe('Whether the scheduler runs'),
    tokenConfigured: z.boolean().describe('Without a token every trigger is refused'),
    networks: z.array(z.string()).describe('The CIDRs that may trigger. Empty means all'),
    rateLimitPerMinute: z.int(),
    cronUrl: z.string(),
    pollShopUrl: z.string().describe("With {domain} in place of a shop's"),
  })
  .meta({ id: 'Triggers' });

export type TriggersView = z.infer<typeof triggersView>;

export const buildTriggersView = (config: Config): TriggersView => ({
  schedulerOn: config.schedulerOn,
  tokenConfigured: config.cronToken !== undefined,
  networks: config.cronNetworks.map(([address, length]) => `${address.toString()}/${length}`),
  rateLimitPerMinute: config.cronRateLimit,
  cronUrl: `${config.publicUrl}/system/cron`,
  pollShopUrl: `${config.publicUrl}/poll-shop/{domain}`,
});
