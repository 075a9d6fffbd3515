import { setTimeout as sleep } from 'node:timers/promises';
import type { Shop } from '../../platform/database/prisma.ts';
import type { Platform } from '../../platform/platform.ts';
import { SECOND } from '../../platform/time.ts';
import { type Lease, LeaseLostError } from '../../platform/jobs/lease.ts';
import { exchangeClientCredentials, exchangeRefreshToken } from '../../shopify/grants.ts';
import { hasErrorCode, ShopifyError } from '../../shopify/errors.ts';
import { findApp, type ShopifyApp } from '../../credentials/apps.ts';
import {
  toCredentialColumns,
  type Credentials,
  credentialsSchema,
  type OauthPair,
  toOauthPair,
  isRefreshRejected,
  applyGrant,
} from '../../credentials/credentials.ts';
import { type RenewedCredentials, saveRenewedCredentials } from '../repository.ts';
import { withTokenLease } from './token-lease.ts';

/** After this timeout the grant response is discarded. That is safe: the old refresh token remains valid. */
const STORE_TIMEOUT_MS = 20 * SECOND;
const STORE_RETRY_INTERVAL_MS = 250;

export type StoredCredentials = Pick<
  Shop,
  'id' | 'domain' | 'appId' | 'encryptedCredentials' | 'credentialVersion'
>;

export function requireCredentials(
  { encryption }: Platform,
  { encryptedCredentials }: StoredCredentials,
): Credentials {
  if (!encryptedCredentials)
    throw new ShopifyError('unauthorized', 'No credentials are stored: the app is not installed on the shop');
  return encryption.decryptJson(credentialsSchema, encryptedCredentials);
}

const computeAppFingerprint = ({ encryption }: Platform, app: ShopifyApp | null): string =>
  encryption.hash(`app:${app?.key ?? ''}:${app?.secret ?? ''}`).toString('base64');

/**
 * Returns whether Shopify rejected the refresh token with the current app secret. Only a changed secret allows a
 * retry.
 */
export const hasInvalidRefreshToken = async (
  platform: Platform,
  { appId }: StoredCredentials,
  credentials: Credentials,
): Promise<boolean> =>
  isRefreshRejected(credentials) &&
  credentials.refusedWith === computeAppFingerprint(platform, await findApp(platform, appId));

async function refreshOauthPair(
  platform: Platform,
  shop: StoredCredentials,
  pair: OauthPair,
): Promise<OauthPair | null> {
  const { config, pause, clock } = platform;
  const { refreshToken } = pair;
  if (!refreshToken || (await hasInvalidRefreshToken(platform, shop, pair))) return null;
  // A stored app cannot be removed while a shop has it installed.
  const app = await findApp(platform, shop.appId);
  if (!app)
    throw new ShopifyError(
      'unauthorized',
      `Token refresh failed for ${shop.domain}: SHOPIFY_API_KEY is not set`,
    );
  try {
    const grant = await exchangeRefreshToken({ config, pause, app, domain: shop.domain }, refreshToken);
    return toOauthPair({ ...grant, refreshToken: grant.refreshToken ?? refreshToken }, clock.now());
  } catch (error) {
    if (hasErrorCode(error, 'unauthorized'))
      return { ...pair, refusedWith: computeAppFingerprint(platform, app) };
    throw error;
  }
}

/** Returns renewed credentials, or null if they cannot be renewed. */
async function requestNewCredentials(
  platform: Platform,
  shop: StoredCredentials,
  oldCredentials: Credentials,
): Promise<Credentials | null> {
  if (oldCredentials.kind === 'access_token') return null;
  if (oldCredentials.kind === 'oauth') return refreshOauthPair(platform, shop, oldCredentials);
  const app = { key: oldCredentials.clientId, secret: oldCredentials.clientSecret };
  const { config, pause } = platform;
  const grant = await exchangeClientCredentials({ config, pause, app, domain: shop.domain });
  return applyGrant(oldCredentials, grant, platform.clock.now());
}

/** Writes `data` with a compare-and-set on `credentialVersion`. Retries database errors until `STORE_TIMEOUT_MS`. */
async function storeCredentials(
  { db }: Platform,
  lease: Lease,
  stored: StoredCredentials,
  data: RenewedCredentials,
): Promise<void> {
  for (const deadline = performance.now() + STORE_TIMEOUT_MS; ;) {
    try {
      await db.$transaction(async (tx) => {
        // A later lease holder may have reused the old refresh token, which invalidates the one in `data`.
        await lease.assertHeld(tx);
        await saveRenewedCredentials(tx, stored, data);
      });
      return;
    } catch (error) {
      if (error instanceof LeaseLostError || performance.now() > deadline) throw error;
      await sleep(STORE_RETRY_INTERVAL_MS);
    }
  }
}

export const readCredentials = async (
  { db }: Platform,
  snapshot: StoredCredentials,
): Promise<StoredCredentials> =>
  (await db.shop.findUnique({ where: { id: snapshot.id } })) ?? { ...snapshot, encryptedCredentials: null };

/** Renews the token unless `credentialVersion` has changed since `snapshot`. Returns the stored credentials. */
export function renewToken(platform: Platform, snapshot: StoredCredentials): Promise<StoredCredentials> {
  const { db, encryption, clock } = platform;
  return withTokenLease(platform, snapshot.domain, async (lease) => {
    const stored = await readCredentials(platform, snapshot);
    if (stored.credentialVersion !== snapshot.credentialVersion) return stored;
    const oldCredentials = requireCredentials(platform, stored);
    await lease.assertHeld(db);
    const renewed = await requestNewCredentials(platform, stored, oldCredentials);
    if (!renewed) return stored;
    await storeCredentials(platform, lease, stored, {
      ...toCredentialColumns(encryption, renewed),
      ...(isRefreshRejected(renewed) && { unauthorizedAt: clock.now() }),
    });
    return readCredentials(platform, snapshot);
  }).catch((error: unknown) => {
    // Convert the error: the token lease was lost, not the caller's lease.
    throw error instanceof LeaseLostError
      ? new ShopifyError(
          'unavailable',
          `Token renewal for ${snapshot.domain} aborted: another process acquired the token lease`,
        )
      : error;
  });
}
