import { z } from 'zod';
import type { Batch, OutgoingEvent } from '../../../delivery/transport.ts';
import type { DeliveryResult } from '../../../delivery/delivery-result.ts';
import { serializeEvent, parseEventData } from '../../../events/event.ts';
import { generateId } from '../../../platform/ids.ts';
import { BODY_TOO_LARGE, compileTemplate, MAX_BODY_BYTES, templateInput } from '../../transforms/template.ts';
import { compileUrlTemplate, renderUrl } from '../../transforms/url-template.ts';
import { defineProvider } from '../provider.ts';
import { flattenEventJson } from './flat-format.ts';
import { requestSettings, type SendSigned, createSignedSender } from './signed-request.ts';

/** Keeps a batch below the common 1 MB body limit, with a margin for the flat format's longer keys. */
const MAX_BATCH_BYTES = 512 * 1024;

const JSON_HEADERS = { 'content-type': 'application/json' };

/**
 * Returns a function that serializes an event to JSON. That function returns null if the `template` output exceeds
 * the size limit.
 */
function createFormatter({
  format,
  template,
}: {
  format: 'nested' | 'flat';
  template: unknown;
}): (event: OutgoingEvent) => string | null {
  if (template !== null) {
    const render = compileTemplate(template);
    return (event) => render(parseEventData(event));
  }
  return (event) =>
    format === 'flat'
      ? flattenEventJson(serializeEvent(event, event.data))
      : serializeEvent(event, event.data);
}

export const webhook = defineProvider({
  label: 'Webhook',
  settings: requestSettings.extend({
    method: z.enum(['POST', 'PUT', 'PATCH']).default('POST'),
    format: z.enum(['nested', 'flat']).describe('`flat` has no nested objects').default('nested'),
    template: templateInput.default(null),
    batchSize: z
      .int()
      .min(1)
      .max(1000)
      .describe('Maximum events in a request. Above 1, the body is always an array')
      .default(1),
    ratePerSecond: z
      .number()
      .min(0.001)
      .max(10_000)
      .nullable()
      .describe('Maximum requests in a second, evenly spaced, over all processes. Null means no limit')
      .default(null),
    concurrency: z
      .int()
      .min(1)
      .max(256)
      .describe('Maximum concurrent requests, over all processes')
      .default(8),
  }),
  addresses: ['url'],
  secrets: ['url', 'headers'],
  hasUrlTemplate: true,
  signed: true,
  limits: ({ url, batchSize, ratePerSecond, concurrency }) => ({
    // An earlier version may have stored both a placeholder and a larger size.
    batchSize: compileUrlTemplate(url) ? 1 : batchSize,
    batchBytes: MAX_BATCH_BYTES,
    ratePerSecond,
    concurrency,
  }),
  open(settings, context) {
    const formatEvent = createFormatter(settings);
    const urlTemplate = compileUrlTemplate(settings.url);
    async function sendEvents(
      sendSigned: SendSigned,
      { id, events, request }: Omit<Batch, 'setEventResult'>,
    ): Promise<DeliveryResult> {
      // A batch may predate the URL's placeholders.
      if (urlTemplate && events.length > 1)
        return { type: 'too_large', reason: 'a URL with placeholders takes one event per request' };
      const target = urlTemplate && renderUrl(urlTemplate, parseEventData(events[0]));
      if (target && 'skipReason' in target) return { type: 'skipped', reason: target.skipReason };

      const parts: string[] = [];
      let byteCount = 0;
      for (const event of events) {
        const part = formatEvent(event);
        if (part && settings.template !== null && id) byteCount += Buffer.byteLength(part) + 1;
        // On `too_large` the drain splits the batch, and rejects a single event that still exceeds the limit.
        if (part === null || byteCount >= MAX_BODY_BYTES)
          return { type: 'too_large', reason: BODY_TOO_LARGE };
        parts.push(part);
      }
      const json = parts.join();
      return sendSigned(request, id ?? events[0].id, id ? `[${json}]` : json, target?.url);
    }
    const sendSigned = createSignedSender(settings, context, JSON_HEADERS);
    return {
      send: (batch) => sendEvents(sendSigned, batch),
      test: (sample, request) =>
        sendEvents(createSignedSender(settings, context, { ...JSON_HEADERS, 'tidemark-test': 'true' }), {
          id: settings.batchSize > 1 && !urlTemplate ? generateId('bat_test') : null,
          events: [sample],
          request,
        }),
    };
  },
});
