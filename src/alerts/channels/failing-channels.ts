import { z } from 'zod';
import type { Platform } from '../../platform/platform.ts';
import { buildWithinScopeFilter, type ShopScope } from '../../shops/scope.ts';
import { ENVIRONMENT_CHANNEL_ID } from './environment-channel.ts';

export const failingChannelView = z
  .object({
    id: z.string(),
    name: z.string().describe('Its name, or its kind if it has none'),
    error: z.string(),
  })
  .meta({ id: 'FailingAlertChannel' });

/** Returns the enabled channels within `scope` whose latest message was not sent. It writes nothing. */
export async function listFailingChannels(
  { db, config }: Pick<Platform, 'db' | 'config'>,
  scope: ShopScope,
): Promise<z.infer<typeof failingChannelView>[]> {
  const rows = await db.alertChannel.findMany({
    where: { disabled: false, lastError: { not: null }, AND: buildWithinScopeFilter(scope) },
    select: { id: true, name: true, kind: true, lastError: true },
    orderBy: { createdAt: 'asc' },
  });
  return rows
    .filter(({ id }) => id !== ENVIRONMENT_CHANNEL_ID || config.slackWebhookUrl)
    .map(({ id, name, kind, lastError }) => ({ id, name: name ?? kind, error: lastError ?? '' }));
}
