import { z } from 'zod';
import { SECOND } from '../../platform/time.ts';
import { defineChannelProvider } from './provider.ts';
import { channelUrl, postJson } from './post-json.ts';

/** Escapes `&`, `<` and `>`, which disables mentions and labelled links in Slack markup. */
const escapeMarkup = (text: string): string =>
  text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');

export const slack = defineChannelProvider({
  settings: z.strictObject({ url: channelUrl }),
  createTransport: ({ url }) => ({
    minIntervalMs: SECOND,
    maxTextLength: 20_000,
    publicSettings: { origin: new URL(url).origin },
    format: ({ title, lines, link }) =>
      [
        `*${escapeMarkup(title)}*`,
        ...lines.map(escapeMarkup),
        `<${escapeMarkup(link)}|Open in Tidemark>`,
      ].join('\n'),
    validateAddress: ({ outbound }) => outbound.checkUrl(url, 'url'),
    send: ({ outbound }, { text }, signal) =>
      postJson(outbound, { url, signal, body: JSON.stringify({ text, unfurl_links: false }) }),
  }),
});
