import type { SendFailure } from '../providers/provider.ts';
import type { Message } from '../messages/content.ts';
import { type AlertServices, type Channel, findChannel } from './find-channel.ts';

/** Sends `message`. If the failure has `updatedSettings`, stores them and retries once with the updated channel. */
export async function sendMessage(
  services: AlertServices,
  channel: Channel,
  message: Message,
  signal?: AbortSignal,
): Promise<{ sentTo: Channel; failure: SendFailure | null }> {
  const failure = await channel.transport.send(services, message, signal);
  if (!failure?.updatedSettings) return { sentTo: channel, failure };

  const { id, encryptedSettings, settings, signingSecrets } = channel;
  await services.db.alertChannel.updateMany({
    // Matching on the encrypted settings preserves a concurrent update.
    where: { id, encryptedSettings },
    data: {
      encryptedSettings: services.encryption.encryptJson({
        settings: { ...settings, ...failure.updatedSettings },
        signingSecrets,
      }),
    },
  });
  const updatedChannel = await findChannel(services, id);
  if (!updatedChannel) return { sentTo: channel, failure };
  return { sentTo: updatedChannel, failure: await updatedChannel.transport.send(services, message, signal) };
}
