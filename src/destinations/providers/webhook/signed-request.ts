// The signed request to a user-defined URL, shared by webhooks and scheduled calls.
import { z } from 'zod';
import type { MakeRequest } from '../../../delivery/transport.ts';
import type { DeliveryResult } from '../../../delivery/delivery-result.ts';
import { SECOND } from '../../../platform/time.ts';
import { buildSignatureHeaders } from '../../signing.ts';
import { classifyFailure } from '../classify-failure.ts';
import type { ProviderContext } from '../provider.ts';
import { createNullableListSchema, urlInput } from '../setting-inputs.ts';
import { headersInput } from './header-rules.ts';

export const requestSettings = z.strictObject({
  url: urlInput,
  headers: headersInput
    .nullable()
    .describe(
      'Up to 30, each with up to 4,096 ASCII characters. Replaces all headers. Values are never returned',
    )
    .default(null),
  timeoutSeconds: z.number().min(0.1).max(300).describe('The timeout of a whole request').default(30),
  expectedStatuses: createNullableListSchema(z.int().min(200).max(599), 100, 'any 2xx').default(null),
});

type Settings = z.output<typeof requestSettings> & { method: string };

/** `recordUrl` replaces the `url` setting with one that was rendered for the event. */
export type SendSigned = (
  request: MakeRequest,
  webhookId: string,
  body: string,
  recordUrl?: string,
) => Promise<DeliveryResult>;

/** Creates a function that signs and sends a request. The `headers` setting overrides `defaultHeaders`. */
export function createSignedSender(
  { url, method, headers: customHeaders, timeoutSeconds, expectedStatuses }: Settings,
  { clock, signingSecrets }: ProviderContext,
  defaultHeaders: Record<string, string>,
): SendSigned {
  const overriddenNames = Object.keys(customHeaders ?? {}).map((name) => name.toLowerCase());
  const retainedHeaders = Object.entries({ ...defaultHeaders, 'user-agent': 'Tidemark' }).filter(
    ([name]) => !overriddenNames.includes(name),
  );
  const fixedHeaders = { ...Object.fromEntries(retainedHeaders), ...customHeaders };
  const timeoutMs = Math.round(timeoutSeconds * SECOND);

  return async (request, webhookId, body, recordUrl) => {
    const now = clock.now();
    const headers = { ...fixedHeaders, ...buildSignatureHeaders(signingSecrets(now), webhookId, now, body) };
    const outcome = await request({ url: recordUrl ?? url, method, headers, body, timeoutMs });
    if (outcome.status !== null && (expectedStatuses?.includes(outcome.status) ?? outcome.status < 300))
      return { type: 'delivered', responseBody: outcome.body };
    const failure = classifyFailure(outcome);
    // One record's missing resource must neither open the circuit breaker nor disable the destination.
    if (recordUrl && (outcome.status === 404 || outcome.status === 410))
      return { ...failure, type: 'rejected' };
    return outcome.status === 410 ? { ...failure, type: 'gone' } : failure;
  };
}
