import type { Transaction } from '../../platform/database/prisma.ts';
import type { Platform } from '../../platform/platform.ts';
import { intersectScopes, type ScopedRow, toShopScope, WITH_SCOPE } from '../../shops/scope.ts';
import { ensureChannelFilter } from '../channels/environment-channel.ts';
import type { AlertContent } from './content.ts';

export const SEND_ALERTS = 'send-alerts';

export type AlertQueueServices = Pick<Platform, 'config' | 'clock' | 'queue'>;

export interface NewAlert {
  topic: string;
  thread: string;
  content: AlertContent;
  /** Domains whose shop-scoped channels receive the alert, in addition to the unscoped channels. */
  relatedShops: string[];
  /** For a destination incident: the domains whose deliveries are blocked. */
  affectedDomains?: string[];
  incidentId?: bigint;
  shopId: number | null;
  /** Restricts the alert to this channel, whose scope still applies. It may be disabled. */
  channelId?: string;
}

async function listChannels(
  services: AlertQueueServices,
  tx: Transaction,
): Promise<(ScopedRow & { id: string; disabled: boolean })[]> {
  const where = await ensureChannelFilter(services, tx);
  // The lock prevents a concurrent channel deletion from failing the caller's transaction.
  await tx.$executeRaw`SELECT FROM alert_channels FOR KEY SHARE`;
  return tx.alertChannel.findMany({
    where,
    select: { id: true, disabled: true, allShops: true, ...WITH_SCOPE },
  });
}

/** Inserts each alert for every matching channel. Returns the number of inserted rows. */
export async function enqueueAlerts(
  services: AlertQueueServices,
  tx: Transaction,
  alerts: NewAlert[],
): Promise<number> {
  if (alerts.length === 0) return 0;
  const createdAt = services.clock.now();
  let total = 0;
  for (const channel of await listChannels(services, tx)) {
    const scope = toShopScope(channel);
    const restrictToChannel = (domains: string[]): string[] => intersectScopes(domains, scope) ?? domains;
    const { count } = await tx.alert.createMany({
      data: alerts
        .filter(({ channelId }) => (channelId ? channelId === channel.id : !channel.disabled))
        .map(({ affectedDomains = [], ...alert }) => ({
          ...alert,
          affectedShops: restrictToChannel(affectedDomains),
          channelId: channel.id,
          createdAt,
        }))
        .filter(({ relatedShops }) => scope === null || restrictToChannel(relatedShops).length > 0),
      skipDuplicates: true,
    });
    if (count > 0) await services.queue.enqueue(SEND_ALERTS, [channel.id], tx);
    total += count;
  }
  return total;
}
