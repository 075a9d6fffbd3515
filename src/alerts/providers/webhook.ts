import { z } from 'zod';
import { buildSignatureHeaders } from '../../destinations/signing.ts';
import { SECOND } from '../../platform/time.ts';
import { defineChannelProvider } from './provider.ts';
import { formatPlainText } from '../messages/content.ts';
import { channelUrl, postJson } from './post-json.ts';

export const webhook = defineChannelProvider({
  settings: z.strictObject({ url: channelUrl }),
  signed: true,
  createTransport: ({ url }, signingSecrets) => ({
    minIntervalMs: SECOND,
    maxTextLength: 50_000,
    publicSettings: { origin: new URL(url).origin },
    format: formatPlainText,
    validateAddress: ({ outbound }) => outbound.checkUrl(url, 'url'),
    send({ outbound, clock }, { id, text, alerts }, signal) {
      const body = JSON.stringify({
        id,
        text,
        alerts: alerts.map(({ incident, ...alert }) => ({
          ...alert,
          incident: incident && { id: incident.id, kind: incident.kind, resolution: incident.resolution },
        })),
      });
      const headers = buildSignatureHeaders(signingSecrets, id, clock.now(), body);
      return postJson(outbound, { url, body, headers, signal });
    },
  }),
});
