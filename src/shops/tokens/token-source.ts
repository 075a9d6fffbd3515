import type { Platform } from '../../platform/platform.ts';
import { MINUTE } from '../../platform/time.ts';
import type { TokenSource } from '../../shopify/connection.ts';
import { ShopifyError } from '../../shopify/errors.ts';
import { type Credentials, isRefreshRejected } from '../../credentials/credentials.ts';
import { markUnauthorized } from '../repository.ts';
import {
  hasInvalidRefreshToken,
  requireCredentials,
  readCredentials,
  renewToken,
  type StoredCredentials,
} from './renew-token.ts';

/** The minimum delay before a run repeats a failed early renewal, or a renewal that did not fix a 401. */
const RENEWAL_COOLDOWN_MS = MINUTE;

class ShopTokenSource implements TokenSource {
  readonly #platform: Platform;
  #stored: StoredCredentials;
  #credentials: Credentials | undefined;
  #renewal: Promise<void> | undefined;
  #earlyRenewalCooldownEndsAt = 0;
  #recovery: { token: string; cooldownEndsAt: number } | undefined;

  constructor(platform: Platform, shop: StoredCredentials) {
    this.#platform = platform;
    this.#stored = shop;
  }

  async getToken(): Promise<string> {
    const credentials = this.#currentCredentials;
    if (credentials.kind === 'access_token') return credentials.accessToken;
    if (await hasInvalidRefreshToken(this.#platform, this.#stored, credentials))
      return this.#getUnexpiredToken(credentials);
    const isRenewable = credentials.kind !== 'oauth' || credentials.refreshToken !== null;
    // This rejection occurred with a different app secret, so retry immediately with the current one.
    const renewAt = isRefreshRejected(credentials) ? 0 : credentials.renewAt;
    if (isRenewable && this.#now >= Math.max(renewAt, this.#earlyRenewalCooldownEndsAt)) {
      // The current token may still be valid. If not, its 401 triggers another renewal, whose error is propagated.
      await this.#renewToken().catch((error: unknown) => {
        if (!(error instanceof ShopifyError)) throw error;
        this.#earlyRenewalCooldownEndsAt = this.#now + RENEWAL_COOLDOWN_MS;
      });
    }
    return this.#currentCredentials.accessToken;
  }

  async replaceToken(token: string): Promise<boolean> {
    this.#updateStored(await readCredentials(this.#platform, this.#stored));
    const { kind, accessToken } = this.#currentCredentials;
    const isRecoveryToken = this.#recovery?.token === token && this.#now < this.#recovery.cooldownEndsAt;
    if (accessToken === token && kind !== 'access_token' && !isRecoveryToken) {
      await this.#renewToken();
      this.#recovery = {
        token: this.#currentCredentials.accessToken,
        cooldownEndsAt: this.#now + RENEWAL_COOLDOWN_MS,
      };
    }
    return this.#currentCredentials.accessToken !== token;
  }

  markUnauthorized(): Promise<void> {
    return markUnauthorized(this.#platform.db, this.#stored, new Date(this.#now));
  }

  get #now(): number {
    return this.#platform.clock.now().getTime();
  }

  get #currentCredentials(): Credentials {
    return (this.#credentials ??= requireCredentials(this.#platform, this.#stored));
  }

  #updateStored(stored: StoredCredentials): void {
    if (stored.credentialVersion < this.#stored.credentialVersion) return;
    this.#stored = stored;
    this.#credentials = undefined;
  }

  /** Renews the token. Concurrent callers in one run share the same promise. */
  #renewToken(): Promise<void> {
    return (this.#renewal ??= renewToken(this.#platform, this.#stored)
      .then((stored) => this.#updateStored(stored))
      .finally(() => (this.#renewal = undefined)));
  }

  /**
   * Returns `accessToken` until `expiresAt`, at most minutes after the refresh token was rejected. Then it throws.
   */
  #getUnexpiredToken({ accessToken, expiresAt }: { accessToken: string; expiresAt: number }): string {
    if (this.#now < expiresAt) return accessToken;
    throw new ShopifyError('unauthorized', 'Shopify rejected the refresh token (HTTP 401)', { status: 401 });
  }
}

/**
 * Creates the token source for one run. It renews tokens, and sets `unauthorizedAt` if renewal does not fix a 401.
 */
export const createTokenSource = (platform: Platform, shop: StoredCredentials): TokenSource =>
  new ShopTokenSource(platform, shop);
