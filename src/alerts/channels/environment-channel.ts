import type { Prisma, Transaction } from '../../platform/database/prisma.ts';
import type { Platform } from '../../platform/platform.ts';

export const ENVIRONMENT_CHANNEL_ID = 'chan_environment';

/**
 * Returns the filter that matches all configured channels, and creates the row for SLACK_WEBHOOK_URL if it is
 * missing. That row stores only the rate limit state and the last result.
 */
export async function ensureChannelFilter(
  { config, clock }: Pick<Platform, 'config' | 'clock'>,
  tx: Transaction,
): Promise<Prisma.AlertChannelWhereInput> {
  const id = ENVIRONMENT_CHANNEL_ID;
  if (!config.slackWebhookUrl) return { NOT: { id } };
  if ((await tx.alertChannel.count({ where: { id } })) === 0) {
    await tx.alertChannel.createMany({
      data: { id, kind: 'slack', name: 'SLACK_WEBHOOK_URL', allShops: true, createdAt: clock.now() },
      skipDuplicates: true,
    });
  }
  return {};
}
