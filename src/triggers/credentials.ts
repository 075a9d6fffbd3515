import { createHmac } from 'node:crypto';
import { areSecretsEqual } from '../platform/crypto/compare-secrets.ts';
import { SECOND } from '../platform/time.ts';

interface TriggerCredentials {
  bearer?: string;
  token?: string;
  expires?: string;
  signature?: string;
}

function hasValidSignature(
  { expires = '', signature = '' }: TriggerCredentials,
  cronToken: string,
  now: Date,
): boolean {
  const expected = createHmac('sha256', cronToken).update(expires).digest('hex');
  return (
    areSecretsEqual(signature.toLowerCase(), expected) &&
    /^\d+$/.test(expires) &&
    now.getTime() < Number(expires) * SECOND
  );
}

/**
 * Returns true if the bearer token, the query token or the signature is valid. One suffices, because some
 * schedulers add their own Authorization header.
 */
export const isTriggerAuthorized = (credentials: TriggerCredentials, cronToken: string, now: Date): boolean =>
  [credentials.bearer, credentials.token].some(
    (token) => token !== undefined && areSecretsEqual(token, cronToken),
  ) || hasValidSignature(credentials, cronToken, now);
