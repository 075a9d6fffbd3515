import { z } from 'zod';
import { escapeHtml, renderHtmlPage } from './html-page.ts';
import { appendBounded, parseJson, type MockResponse, startLoopbackServer } from './loopback-server.ts';

const MAX_MESSAGES = 1000;
const payloadSchema = z.looseObject({ text: z.string().min(1) });

export interface SlackMessage {
  text: string;
  payload: Record<string, unknown>;
  receivedAt: Date;
}

export interface SampleSlackOptions {
  port?: number;
  /** If true, a message within 1 s of the previous one gets 429, as in Slack. */
  rateLimited?: boolean;
  now?: () => number | Date;
  onMessage?: (message: SlackMessage) => void;
}

export interface SampleSlack {
  /** The incoming webhook URL. */
  url: string;
  /** URL of a page that lists the messages. */
  pageUrl: string;
  messages: SlackMessage[];
  counts: { requests: number; rateLimited: number };
  rateLimited: boolean;
  /** While set, every message gets this response and is not stored. */
  errorResponse: MockResponse | undefined;
  close: () => Promise<void>;
}

/** Starts a mock server for a Slack incoming webhook. */
export async function startSampleSlack(options: SampleSlackOptions = {}): Promise<SampleSlack> {
  const { port = 0, now = Date.now } = options;

  function handleMessage(body: string): MockResponse {
    slack.counts.requests++;
    if (slack.errorResponse) return slack.errorResponse;
    const parsedBody = parseJson(body);
    const payload = payloadSchema.safeParse(parsedBody).data;
    if (!payload) return { status: 400, body: parsedBody === undefined ? 'invalid_payload' : 'no_text' };

    const receivedAt = new Date(now());
    const last = slack.messages.at(-1);
    if (slack.rateLimited && last && receivedAt.getTime() - last.receivedAt.getTime() < 1000) {
      slack.counts.rateLimited++;
      return { status: 429, headers: { 'retry-after': '1' }, body: 'rate_limited' };
    }
    const message = { text: payload.text, payload, receivedAt };
    appendBounded(slack.messages, message, MAX_MESSAGES);
    options.onMessage?.(message);
    return { status: 200, body: 'ok' };
  }

  const server = await startLoopbackServer(port, ({ method, body }) =>
    method === 'POST' ? handleMessage(body) : renderChannelPage(slack.messages),
  );
  const slack: SampleSlack = {
    url: `${server.origin}/services/sample`,
    pageUrl: `${server.origin}/`,
    messages: [],
    counts: { requests: 0, rateLimited: 0 },
    rateLimited: options.rateLimited ?? false,
    errorResponse: undefined,
    close: server.close,
  };
  return slack;
}

function renderChannelPage(messages: SlackMessage[]): MockResponse {
  const articles = messages.toReversed().map(({ text, receivedAt }) => {
    const unescaped = text.replaceAll('&lt;', '<').replaceAll('&gt;', '>').replaceAll('&amp;', '&');
    return `<article><time>${receivedAt.toISOString()}</time>${escapeHtml(unescaped)}</article>`;
  });
  const page = renderHtmlPage(200, 'Sample Slack channel', articles.join('') || '<p>No messages yet.</p>');
  return { ...page, headers: { ...page.headers, refresh: '5' } };
}
