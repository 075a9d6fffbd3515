import { z } from 'zod';
import type { HttpResponse } from '../../delivery/outbound/response-reader.ts';
import { tryParseJson } from '../../platform/parse-input.ts';
import { SECOND } from '../../platform/time.ts';
import { defineChannelProvider, type SendFailure } from './provider.ts';
import { formatPlainText } from '../messages/content.ts';
import { channelUrl, postJson } from './post-json.ts';

const CHAT_HINT = 'expected a chat id such as -1001234567890, or @name';

const MESSAGE_ERROR_PATTERN = /message is too long|text is (empty|too long)|UTF-8|entities/i;

const botError = z.object({
  description: z.string().default(''),
  parameters: z
    .object({ retry_after: z.number().nonnegative(), migrate_to_chat_id: z.int() })
    .partial()
    .default({}),
});

/**
 * Refines `failure` from the response body. Telegram also returns HTTP 400 if the chat has migrated, is unknown or
 * has muted the bot; these are not message errors.
 */
function refineFailure(failure: SendFailure, response: HttpResponse): SendFailure {
  const error = tryParseJson(botError, response.body);
  if (!error) return failure;
  const { migrate_to_chat_id: chatId, retry_after: retryAfterSeconds } = error.parameters;
  if (chatId !== undefined)
    return {
      cause: 'chatId changed: the group was migrated to a supergroup',
      action: 'retry',
      updatedSettings: { chatId },
    };
  if (response.status === 400 && error.description && !MESSAGE_ERROR_PATTERN.test(error.description))
    return { cause: "HTTP 400: check chatId and the bot's permission to post in that chat", action: 'wait' };
  return retryAfterSeconds === undefined ? failure : { ...failure, retryAfterMs: retryAfterSeconds * SECOND };
}

export const telegram = defineChannelProvider({
  settings: z.strictObject({
    botToken: z
      .string()
      .trim()
      .regex(/^\d{1,20}:[\w-]{1,100}$/, 'expected a BotFather token in the format 123456:ABC…'),
    chatId: z.union([z.int(), z.string().regex(/^(-?\d{1,20}|@\w{1,64})$/, CHAT_HINT)], CHAT_HINT),
    apiOrigin: channelUrl
      .refine((url) => !/[?#@]/.test(url), 'expected no query, fragment or credentials')
      .default('https://api.telegram.org'),
  }),
  credential: { field: 'botToken', endpointFields: ['apiOrigin'] },
  createTransport: ({ botToken, chatId, apiOrigin }) => ({
    minIntervalMs: 3 * SECOND,
    maxTextLength: 4096,
    publicSettings: { chatId, apiOrigin: new URL(apiOrigin).origin },
    // Without `parse_mode`, Telegram parses no markup.
    format: formatPlainText,
    validateAddress: ({ outbound }) => outbound.checkUrl(apiOrigin, 'apiOrigin'),
    send: ({ outbound }, { text }, signal) =>
      postJson(
        outbound,
        {
          url: `${apiOrigin.replace(/\/+$/, '')}/bot${botToken}/sendMessage`,
          signal,
          body: JSON.stringify({ chat_id: chatId, text, link_preview_options: { is_disabled: true } }),
        },
        refineFailure,
      ),
  }),
});
