import { z } from 'zod';
import type { MakeRequest, OutgoingEvent } from '../../../delivery/transport.ts';
import type { DeliveryResult } from '../../../delivery/delivery-result.ts';
import { defineProvider } from '../provider.ts';
import { requestSettings, createSignedSender } from '../webhook/signed-request.ts';

const MAX_BODY_LENGTH = 100_000;
const DEFAULT_RETRIES = 3;

export const callRequest = requestSettings.extend({
  method: z.enum(['GET', 'POST', 'PUT', 'PATCH', 'DELETE']).default('POST'),
  body: z.string().max(MAX_BODY_LENGTH).nullable().describe('Sent as it is. Never returned').default(null),
  retries: z.int().min(0).max(25).describe(`${DEFAULT_RETRIES} unless given`).default(DEFAULT_RETRIES),
});

/** The provider for scheduled calls. It sends one fixed request per run and receives no shop events. */
export const call = defineProvider({
  label: 'Scheduled call',
  settings: callRequest,
  addresses: ['url'],
  secrets: ['url', 'headers', 'body'],
  signed: true,
  limits: () => ({ batchSize: 1, batchBytes: Infinity, ratePerSecond: null, concurrency: 8 }),
  open(settings, context) {
    const body = settings.body ?? '';
    const sendSigned = createSignedSender(
      settings,
      context,
      body ? { 'content-type': 'application/json' } : {},
    );
    async function sendCall({ id }: OutgoingEvent, request: MakeRequest): Promise<DeliveryResult> {
      const result = await sendSigned(request, id, body);
      // A delayed run is obsolete, so HTTP 429 counts against `retries` instead of suspending the destination.
      return result.type === 'slow_down' ? { ...result, type: 'unavailable' } : result;
    }
    return { send: ({ events, request }) => sendCall(events[0], request), test: sendCall };
  },
});
