import { setTimeout as sleep } from 'node:timers/promises';
import { ConflictError } from '../../platform/errors.ts';
import { generateId } from '../../platform/ids.ts';
import { composeMessage } from '../messages/compose.ts';
import type { AlertContent } from '../messages/content.ts';
import { SEND_ALERTS } from '../messages/enqueue.ts';
import { type AlertServices, type Channel, requireChannel } from './find-channel.ts';
import type { AlertSendResult } from './channel-view.ts';
import { recordSendResult, acquireSendSlot } from './rate-limit.ts';
import { sendMessage } from './send-message.ts';

const MAX_SLOT_ATTEMPTS = 25;
const SLOT_RETRY_INTERVAL_MS = 200;

async function waitForSlot(services: AlertServices, channel: Channel): Promise<void> {
  for (let attempt = 0; attempt < MAX_SLOT_ATTEMPTS; attempt++) {
    if (await acquireSendSlot(services, channel)) return;
    await sleep(SLOT_RETRY_INTERVAL_MS);
  }
  throw new ConflictError(
    `Alert channel ${channel.id} is at its rate limit of 1 message per ${channel.transport.minIntervalMs} ms. Retry in a few seconds.`,
  );
}

/** Sends a test message, bypassing the queue. On success, enqueues the channel's pending alerts immediately. */
export async function testChannel(services: AlertServices, id: string): Promise<AlertSendResult> {
  const { config, clock, queue } = services;
  const channel = await requireChannel(services, id);
  const alerts: AlertContent[] = [
    {
      type: 'test',
      title: 'Test message',
      lines: ['Alerts from Tidemark will arrive here.'],
      link: `${config.publicUrl}/incidents`,
      shop: null,
      incident: null,
    },
  ];
  const message = {
    id: generateId('msg'),
    alerts,
    ...composeMessage(channel.transport, alerts, config.publicUrl),
  };
  await waitForSlot(services, channel);
  const { sentTo, failure } = await sendMessage(services, channel, message);
  await recordSendResult(services, sentTo, failure);
  if (!failure) await queue.enqueue(SEND_ALERTS, [id]);
  return { at: clock.now().toISOString(), ok: !failure, error: failure?.cause ?? null };
}
