import { z } from 'zod';
import type { HttpResponse } from '../../delivery/outbound/response-reader.ts';
import { tryParseJson } from '../../platform/parse-input.ts';
import { SECOND } from '../../platform/time.ts';
import { defineChannelProvider } from './provider.ts';
import { channelUrl, postJson } from './post-json.ts';

const SUPPRESS_EMBEDS = 1 << 2;

const escapeMarkdown = (text: string): string => text.replace(/[\\*_~`|<>[\]#]/g, '\\$&');

/** Webhook rate limits reset within this time, so a larger `retry_after` is in milliseconds. */
const MAX_RETRY_AFTER_SECONDS = 60;

const rateLimitSchema = z.object({ retry_after: z.number().nonnegative() });

/**
 * Returns the retry delay in ms. `retry_after` is in milliseconds before API version 8, and a URL copied from
 * Discord has no version.
 */
function parseRetryAfterMs(response: HttpResponse, url: string): number | null {
  const retryAfter = tryParseJson(rateLimitSchema, response.body)?.retry_after;
  if (retryAfter === undefined) return response.retryAfterMs;
  const isInSeconds = Number(/\/api\/v(\d+)\//.exec(url)?.[1]) >= 8 || retryAfter <= MAX_RETRY_AFTER_SECONDS;
  return isInSeconds ? retryAfter * SECOND : retryAfter;
}

export const discord = defineChannelProvider({
  settings: z.strictObject({ url: channelUrl }),
  createTransport: ({ url }) => ({
    minIntervalMs: 2 * SECOND,
    maxTextLength: 2000,
    publicSettings: { origin: new URL(url).origin },
    format: ({ title, lines, link }) =>
      [`**${escapeMarkdown(title)}**`, ...lines.map(escapeMarkdown), `<${link}>`].join('\n'),
    validateAddress: ({ outbound }) => outbound.checkUrl(url, 'url'),
    send: ({ outbound }, { text }, signal) =>
      postJson(
        outbound,
        {
          url,
          signal,
          body: JSON.stringify({ content: text, allowed_mentions: { parse: [] }, flags: SUPPRESS_EMBEDS }),
        },
        (failure, response) => ({ ...failure, retryAfterMs: parseRetryAfterMs(response, url) }),
      ),
  }),
});
