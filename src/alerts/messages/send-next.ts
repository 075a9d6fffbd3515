import type { Task } from '../../platform/jobs/worker.ts';
import { SECOND } from '../../platform/time.ts';
import { type AlertServices, findChannel } from '../channels/find-channel.ts';
import { recordSendResult, acquireSendSlot } from '../channels/rate-limit.ts';
import { sendMessage } from '../channels/send-message.ts';
import { getNextMessage } from './next-message.ts';
import { queueChannelNotices } from './channel-notices.ts';

/** Sends the channel's next message if it is due. Returns `resumeInMs`, or undefined if there is nothing to send. */
export async function sendNextMessage(
  services: AlertServices,
  { key: channelId, lease, signal }: Pick<Task, 'key' | 'lease' | 'signal'>,
): Promise<{ resumeInMs: number } | undefined> {
  const { db, clock, log } = services;
  const toResumeDelay = (time: Date): { resumeInMs: number } => ({
    resumeInMs: time.getTime() - clock.now().getTime(),
  });

  const channel = await findChannel(services, channelId);
  if (!channel || channel.disabled) return undefined;
  if (channel.retryAt && channel.retryAt > clock.now()) return toResumeDelay(channel.retryAt);
  const message = await getNextMessage(services, channel);
  if (!message) return undefined;
  if ('dueAt' in message) return toResumeDelay(message.dueAt);
  if (!(await acquireSendSlot(services, channel))) return { resumeInMs: SECOND };

  await lease.assertHeld(db);
  const { sentTo, failure } = await sendMessage(services, channel, message, signal);
  if (failure) {
    signal.throwIfAborted();
    log.warn(
      { channel: channelId, cause: failure.cause, next: failure.action },
      'failed to send alert message',
    );
  }
  if (!failure || failure.action === 'drop') {
    await db.alert.updateMany({
      where: { channelId, messageId: message.id, finishedAt: null },
      data: { finishedAt: clock.now(), dropped: failure !== null },
    });
  }
  await recordSendResult(services, sentTo, failure);
  await queueChannelNotices(services, sentTo, failure);
  return { resumeInMs: channel.transport.minIntervalMs };
}
