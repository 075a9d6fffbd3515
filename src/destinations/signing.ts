import { randomBytes } from 'node:crypto';
import { createHmacFunction } from '../platform/crypto/hmac.ts';
import { memoize } from '../platform/memoize.ts';
import { SECOND } from '../platform/time.ts';

const PREFIX = 'whsec_';

export const generateSigningSecret = (): string => PREFIX + randomBytes(32).toString('base64');

const getSigner = memoize(1000, (secret: string) =>
  createHmacFunction(Buffer.from(secret.slice(PREFIX.length), 'base64')),
);

/** Returns the Standard Webhooks headers, with one signature for each of `secrets`. */
export function buildSignatureHeaders(
  secrets: string[],
  id: string,
  time: Date,
  body: string,
): Record<string, string> {
  const timestamp = String(Math.floor(time.getTime() / SECOND));
  // The standardwebhooks package computes the HMAC in JavaScript, which is too slow for draining a backlog.
  const signPayload = (secret: string): string =>
    getSigner(secret)(`${id}.${timestamp}.${body}`).toString('base64');
  return {
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': secrets.map((secret) => `v1,${signPayload(secret)}`).join(' '),
  };
}
