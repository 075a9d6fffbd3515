import { WRITE_FAILURE_FIX, type WriteFailure } from '../platform/database/write-monitor.ts';
import { generateId } from '../platform/ids.ts';
import { SECOND } from '../platform/time.ts';
import { WITH_SCOPE } from '../shops/scope.ts';
import { ENVIRONMENT_CHANNEL_ID } from './channels/environment-channel.ts';
import { type AlertServices, decryptChannel, getChannelProvider } from './channels/find-channel.ts';
import { composeMessage } from './messages/compose.ts';
import type { AlertContent } from './messages/content.ts';
import type { Transport } from './providers/provider.ts';

/** A failover makes the database read-only for a shorter time. */
const ALERT_DELAY_MS = 5 * SECOND;
const RETRY_INTERVAL_MS = 30 * SECOND;

/** Returns the transports of the enabled channels by id. Unlike `findChannel`, it writes nothing. */
async function listTransports(services: AlertServices): Promise<Map<string, Transport>> {
  const rows = await services.db.alertChannel.findMany({
    where: { disabled: false, NOT: { id: ENVIRONMENT_CHANNEL_ID } },
    include: WITH_SCOPE,
  });
  const transports = new Map(rows.map((row) => [row.id, decryptChannel(services, row).transport]));
  const url = services.config.slackWebhookUrl;
  if (url) transports.set(ENVIRONMENT_CHANNEL_ID, getChannelProvider('slack').createTransport({ url }, []));
  return transports;
}

const buildContent = (failure: WriteFailure | null, link: string): AlertContent => ({
  type: 'notice',
  title: failure ? `Database writes fail: ${failure}` : 'Database writes work again',
  lines: failure
    ? ['No records are stored or delivered for any shop.', `What to do: ${WRITE_FAILURE_FIX}`]
    : ['Polls and deliveries resume from their last committed state.'],
  link,
  shop: null,
  incident: null,
});

/**
 * Returns a tick function that alerts each channel once when database writes fail and once when they recover. It
 * bypasses the alert queue, which needs writes.
 */
export function createWriteFailureAlerter(services: AlertServices): () => Promise<void> {
  const { writeMonitor, clock, config, log } = services;
  const alertedChannelIds = new Set<string>();
  let isFailing = false;
  let nextAttemptAt = Infinity;

  async function sendAlert(id: string, transport: Transport, failure: WriteFailure | null): Promise<void> {
    const alerts = [buildContent(failure, config.publicUrl)];
    const message = { id: generateId('msg'), alerts, ...composeMessage(transport, alerts, config.publicUrl) };
    const sendFailure = await transport.send(services, message);
    if (sendFailure) log.warn({ channel: id, cause: sendFailure.cause }, 'failed to send alert message');
    else if (failure) alertedChannelIds.add(id);
    else alertedChannelIds.delete(id);
  }

  return async () => {
    const failure = await writeMonitor.getFailure();
    const now = clock.now().getTime();
    if (isFailing !== (failure !== null)) {
      isFailing = failure !== null;
      nextAttemptAt = failure ? now + ALERT_DELAY_MS : now;
      if (failure) log.error({ cause: failure }, 'database writes fail');
      else log.info('database writes recovered');
    }
    if (now < nextAttemptAt) return;
    const outdatedChannels = [...(await listTransports(services))].filter(
      ([id]) => alertedChannelIds.has(id) !== isFailing,
    );
    nextAttemptAt = outdatedChannels.length > 0 ? now + RETRY_INTERVAL_MS : Infinity;
    await Promise.all(outdatedChannels.map(([id, transport]) => sendAlert(id, transport, failure)));
  };
}
