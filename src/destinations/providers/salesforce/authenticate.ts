import { z } from 'zod';
import type { Outcome } from '../../../delivery/outbound/guarded-client.ts';
import type { MakeRequest } from '../../../delivery/transport.ts';
import { DeliveryAbortError, type DeliveryResult } from '../../../delivery/delivery-result.ts';
import { tryParseJson } from '../../../platform/parse-input.ts';
import { SECOND } from '../../../platform/time.ts';
import { classifyRequestFailure } from '../crm/responses.ts';
import { originInput } from '../setting-inputs.ts';
import type { SalesforceSettings } from './settings.ts';

export interface Session {
  token: string;
  /** The origin of the org's API and pages, which may differ from the token endpoint's origin. */
  instanceUrl: string;
  orgId: string | null;
}

const grantSchema = z.object({
  access_token: z.string().regex(/^[!-~]+$/),
  instance_url: originInput,
  id: z
    .string()
    .regex(/\/id\/\w+\/\w+$/)
    .optional()
    .catch(undefined),
});

const oauthErrorSchema = z.object({
  error: z.string().regex(/^\w{1,40}$/),
  error_description: z.string().default(''),
});

const APP_MANAGER_PATH = 'Setup > External Client App Manager';

const FIXES: [denial: RegExp, fix: string][] = [
  [/not supported on this domain/, 'Set instanceUrl to the address under Setup > My Domain.'],
  [
    /no client credentials user|unsupported_grant_type/,
    `In ${APP_MANAGER_PATH}, enable the client credentials flow in the app's settings and in its policies, and name a Run As user.`,
  ],
  [/inactive.user/, `Activate the app's Run As user, or name another in ${APP_MANAGER_PATH}.`],
  [
    /ip restricted/,
    `Allow Tidemark's address for the Run As user, or relax the IP restrictions in ${APP_MANAGER_PATH}.`,
  ],
  [/scope/, `Grant the app the scope "Manage user data via APIs (api)" in ${APP_MANAGER_PATH}.`],
];

const DEFAULT_FIX = `Check in ${APP_MANAGER_PATH} that the app is enabled, and enter its consumer key and secret again.`;

function classifyTokenError(outcome: Outcome): DeliveryResult {
  const oauthError =
    outcome.status === 400 || outcome.status === 401 ? tryParseJson(oauthErrorSchema, outcome.body) : null;
  if (!oauthError) return classifyRequestFailure(outcome);
  const errorText = `${oauthError.error}: ${oauthError.error_description}`;
  if (/rate.(limit.)?exceeded/i.test(errorText))
    return { type: 'slow_down', reason: 'the token request rate limit is exceeded', responseBody: errorText };
  if (/retry your request/i.test(errorText))
    return { type: 'unavailable', reason: oauthError.error, responseBody: errorText };
  const fix = FIXES.find(([pattern]) => pattern.test(errorText.toLowerCase()))?.[1] ?? DEFAULT_FIX;
  return { type: 'revoked', reason: oauthError.error, fix, responseBody: errorText };
}

/**
 * Runs the OAuth client credentials flow. It returns no refresh token or expiry, so callers repeat it when a token
 * is rejected.
 */
export async function createSession(settings: SalesforceSettings, request: MakeRequest): Promise<Session> {
  const { instanceUrl, apiOrigin, clientId, clientSecret } = settings;
  const outcome = await request({
    url: `${apiOrigin ?? instanceUrl}/services/oauth2/token`,
    method: 'POST',
    headers: { 'content-type': 'application/x-www-form-urlencoded', accept: 'application/json' },
    body: `grant_type=client_credentials&client_id=${encodeURIComponent(clientId)}&client_secret=${encodeURIComponent(clientSecret)}`,
    timeoutMs: 30 * SECOND,
    maxResponseBytes: 100_000,
  });
  if (outcome.status !== 200) throw new DeliveryAbortError(classifyTokenError(outcome));

  // The response body contains the access token, so it is excluded from the results below.
  const grant = tryParseJson(grantSchema, outcome.body);
  if (!grant)
    throw new DeliveryAbortError({
      type: 'unavailable',
      reason: 'the token response has no valid access_token or instance_url',
    });
  if (/^https:/i.test(instanceUrl) && !/^https:/i.test(grant.instance_url))
    throw new DeliveryAbortError({
      type: 'unavailable',
      reason: 'instance_url in the token response does not use HTTPS',
    });
  return {
    token: grant.access_token,
    instanceUrl: grant.instance_url,
    orgId: grant.id?.split('/').at(-2) ?? null,
  };
}
