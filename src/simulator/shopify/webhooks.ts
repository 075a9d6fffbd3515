import { createHmac, randomUUID } from 'node:crypto';
import { API_VERSION } from './behavior.ts';
import { toJsonNumber } from './rest/wire-values.ts';

const WEBHOOK_TIMEOUT_MS = 5000;

export interface Sender {
  domain: string;
  app: { secret: string };
  now: () => number;
}

export interface WebhookOverrides {
  /** Reuse an id to simulate a retry. */
  webhookId?: string;
  triggeredAt?: Date | string | number;
  secret?: string;
  /** The response timeout. Defaults to Shopify's 5 s. */
  timeoutMs?: number;
  /** Lowercase names override the default headers. */
  headers?: Record<string, string>;
}

/** Posts a signed webhook. A string `payload` is sent verbatim; otherwise bigints are serialized as JSON numbers. */
export async function postWebhook(
  shop: Sender,
  appUrl: string,
  topic: string,
  payload: unknown,
  {
    webhookId = randomUUID(),
    triggeredAt = shop.now(),
    secret = shop.app.secret,
    timeoutMs = WEBHOOK_TIMEOUT_MS,
    headers,
  }: WebhookOverrides,
): Promise<{ status: number; body: string }> {
  const url = new URL(appUrl);
  if (url.pathname === '/') url.pathname = '/webhooks';
  const body =
    typeof payload === 'string'
      ? payload
      : JSON.stringify(payload, (_key, value: unknown) =>
          typeof value === 'bigint' ? toJsonNumber(value) : value,
        );

  const response = await fetch(url, {
    method: 'POST',
    body,
    redirect: 'manual',
    signal: AbortSignal.timeout(timeoutMs),
    headers: {
      'content-type': 'application/json',
      'user-agent': 'Shopify-Captain-Hook',
      'x-shopify-topic': topic,
      'x-shopify-shop-domain': shop.domain,
      'x-shopify-api-version': API_VERSION,
      'x-shopify-webhook-id': webhookId,
      'x-shopify-event-id': webhookId,
      'x-shopify-triggered-at': new Date(triggeredAt).toISOString(),
      'x-shopify-hmac-sha256': createHmac('sha256', secret).update(body).digest('base64'),
      ...headers,
    },
  });
  return { status: response.status, body: await response.text() };
}
