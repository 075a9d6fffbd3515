import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import type { Resource, ShopifyApi } from '../platform/database/prisma.ts';
import { InputError } from '../platform/errors.ts';
import { timeZoneSchema } from '../schedule/time-zone.ts';
import { Connection } from '../shopify/connection.ts';
import { createReader } from '../shopify/create-reader.ts';
import { exchangeClientCredentials } from '../shopify/grants.ts';
import { hasErrorCode, isClosedShopCode, ShopifyError } from '../shopify/errors.ts';
import type { ShopProfile } from '../shopify/reader.ts';
import { RESOURCES } from '../shopify/records.ts';
import { ShopifyClock } from '../shopify/shopify-clock.ts';
import { INTERACTIVE_RETRY_TIMEOUT_MS, type ShopServices } from './connect.ts';
import {
  type Credentials,
  type CredentialsInput,
  applyGrant,
  toCredentialColumns,
} from '../credentials/credentials.ts';
import type { AccessColumns } from './repository.ts';
import { detectPersonalDataLimits, type PersonalDataLimits } from './withheld-data.ts';

export interface CheckedAccess {
  credentials: Credentials;
  profile: ShopProfile;
  limits: PersonalDataLimits;
  /** By Shopify's clock. */
  now: Date;
  clockSkewSeconds: number;
}

function toInputError(error: unknown, { kind }: CredentialsInput): unknown {
  // An OAuth install has no input field to attribute the error to.
  if (kind === 'oauth') return error;
  const field = kind === 'access_token' ? 'accessToken' : 'clientId, clientSecret';
  if (hasErrorCode(error, 'unauthorized', 'forbidden')) return new InputError(`${field}: ${error.message}`);
  if (error instanceof ShopifyError && isClosedShopCode(error.code))
    return new InputError(`domain: ${error.message}`);
  return error;
}

interface AccessCheckInput {
  domain: string;
  api: ShopifyApi;
  credentials: CredentialsInput;
  /** The resources to check for withheld personal data. */
  resources?: readonly Resource[];
}

/** Fetches the shop profile and personal data limits for `credentials`. Writes nothing to the database. */
export async function checkAccess(
  { config, pause, rateLimiters, clock }: ShopServices,
  { domain, api, credentials, resources = RESOURCES }: AccessCheckInput,
): Promise<CheckedAccess> {
  let grantedCredentials: Credentials | undefined;
  async function resolveCredentials(): Promise<Credentials> {
    if (credentials.kind !== 'client_credentials') return credentials;
    const app = { key: credentials.clientId, secret: credentials.clientSecret };
    return (grantedCredentials ??= applyGrant(
      credentials,
      await exchangeClientCredentials({ config, pause, app, domain }),
      clock.now(),
    ));
  }
  const shopifyClock = new ShopifyClock(clock.now(), 0);
  const connection = new Connection({
    domain,
    rateLimiters,
    pause,
    config: {
      ...config,
      shopifyRetryForMs: Math.min(config.shopifyRetryForMs, INTERACTIVE_RETRY_TIMEOUT_MS),
    },
    clock: shopifyClock,
    signal: new AbortController().signal,
    tokens: {
      getToken: async () => (await resolveCredentials()).accessToken,
      replaceToken: () => Promise.resolve(false),
      markUnauthorized: () => Promise.resolve(),
    },
  });
  const profile = await createReader(api, connection)
    .fetchProfile()
    .catch((error: unknown) => {
      throw toInputError(error, credentials);
    });
  // A shop can have several domains. Adding it under two would send every record twice.
  if (profile.domain.toLowerCase() !== domain) {
    throw new InputError(
      `domain: the shop's canonical domain is ${profile.domain.slice(0, 100)}, not ${domain}; use the canonical domain`,
    );
  }
  return {
    credentials: await resolveCredentials(),
    profile: {
      ...profile,
      name: sanitizeShopName(profile.name),
      timezone: timeZoneSchema.safeParse(profile.timezone).data ?? 'UTC',
    },
    limits: await detectPersonalDataLimits(connection, resources, profile.scopes),
    now: shopifyClock.firstDate ?? shopifyClock.now,
    clockSkewSeconds: shopifyClock.skewSeconds ?? 0,
  };
}

export const sanitizeShopName = (name: string): string =>
  name.replaceAll('\0', '').slice(0, 255).toWellFormed();

export const toAccessColumns = (
  encryption: EncryptionService,
  { credentials, profile: { name, currency, scopes } }: CheckedAccess,
): AccessColumns => ({ ...toCredentialColumns(encryption, credentials), name, currency, scopes });
