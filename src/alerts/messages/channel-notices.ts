import type { AlertServices, Channel } from '../channels/find-channel.ts';
import { buildNoticeThread, queueNotice } from '../notices.ts';
import type { SendFailure } from '../providers/provider.ts';

/**
 * Notifies the other channels when `channel` starts to fail persistently, and when it recovers. `channel` is the
 * state before the send that ended with `failure`.
 */
export async function queueChannelNotices(
  services: AlertServices,
  channel: Channel,
  failure: SendFailure | null,
): Promise<void> {
  const { db, config, clock } = services;
  const isTransient = failure?.action === 'retry' && channel.failures + 1 < config.alertThreshold;
  if (failure ? isTransient : channel.lastError === null) return;

  const keyPrefix = `channel:${channel.id}:`;
  // Failing channels are excluded, so that two of them never notify each other in a loop.
  const recipients = await db.alertChannel.findMany({
    where: { id: { not: channel.id }, disabled: false, lastError: null },
    select: {
      id: true,
      alerts: {
        where: { topic: 'notice', thread: { startsWith: buildNoticeThread(keyPrefix) } },
        select: { thread: true },
        orderBy: { id: 'desc' },
        take: 1,
      },
    },
  });
  const name = `"${channel.name ?? channel.kind}"`;
  for (const { id, alerts } of recipients) {
    const isReportedAsFailing = alerts[0]?.thread.endsWith(':failing') ?? false;
    if (isReportedAsFailing === (failure !== null)) continue;
    await db.$transaction((tx) =>
      queueNotice(services, tx, {
        dedupeKey: `${keyPrefix}${clock.now().getTime()}:${failure ? 'failing' : 'recovered'}`,
        title: failure ? `Alert channel failing: ${name}` : `Alert channel works again: ${name}`,
        lines: failure
          ? [`Its latest message was not sent: ${failure.cause}`, 'What to do: Check its settings.']
          : [],
        link: `${config.publicUrl}/alert-channels`,
        channelId: id,
      }),
    );
  }
}
