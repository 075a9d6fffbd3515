import { randomUUID } from 'node:crypto';
import type { Behavior } from '../behavior.ts';
import type { AppIdentity } from './signatures.ts';

export interface Grant {
  access_token: string;
  expires_in?: number;
  refresh_token?: string;
  refresh_token_expires_in?: number;
}

interface Owner {
  behavior: Behavior;
  now: () => number;
}

/** The credentials that one shop accepts. */
export class Tokens {
  /** The shop-specific client for the client credentials grant. */
  readonly client: AppIdentity = { key: generateSecret(''), secret: generateSecret('shpss_') };
  readonly #shop: Owner;
  /** Both maps are from token to expiry time in milliseconds. */
  readonly #accessTokens = new Map<string, number>();
  readonly #refreshTokens = new Map<string, number>();
  readonly #codes = new Set<string>();
  permanent: string;

  constructor(shop: Owner) {
    this.#shop = shop;
    this.permanent = this.issueAccess(Infinity).access_token;
  }

  accepts(accessToken: string): boolean {
    return (this.#accessTokens.get(accessToken) ?? -Infinity) > this.#shop.now();
  }

  issueCode(): string {
    const code = generateSecret('');
    this.#codes.add(code);
    return code;
  }

  /** Consumes `code`. Returns true only on the first use of an issued code. */
  redeemCode(code: string): boolean {
    return this.#codes.delete(code);
  }

  issueAccess(ttlSeconds: number): Grant {
    const token = generateSecret('shpat_');
    this.#accessTokens.set(token, this.#shop.now() + ttlSeconds * 1000);
    return { access_token: token, ...(ttlSeconds < Infinity && { expires_in: ttlSeconds }) };
  }

  /** Issues an expiring access token and a refresh token, and invalidates all earlier refresh tokens. */
  issuePair(): Grant {
    const { accessTokenSeconds, refreshTokenSeconds } = this.#shop.behavior;
    const token = generateSecret('shprt_');
    this.#refreshTokens.clear();
    this.#refreshTokens.set(token, this.#shop.now() + refreshTokenSeconds * 1000);
    return {
      ...this.issueAccess(accessTokenSeconds),
      refresh_token: token,
      refresh_token_expires_in: refreshTokenSeconds,
    };
  }

  /**
   * Issues a new token pair. `refreshToken` stays valid until its replacement is used, so a lost response can be
   * retried.
   */
  refresh(refreshToken: string): Grant | undefined {
    const expiresAt = this.#refreshTokens.get(refreshToken);
    if (expiresAt === undefined || expiresAt <= this.#shop.now()) return undefined;
    const grant = this.issuePair();
    this.#refreshTokens.set(refreshToken, expiresAt);
    return grant;
  }

  /** Expires all non-permanent access tokens immediately. Refresh tokens stay valid. */
  expire(): void {
    for (const [token, expiresAt] of this.#accessTokens) {
      if (expiresAt < Infinity) this.#accessTokens.delete(token);
    }
  }

  /** Revokes every token, as an uninstall does, and sets `permanent` to a new token. */
  revoke(): void {
    this.#accessTokens.clear();
    this.#refreshTokens.clear();
    this.permanent = this.issueAccess(Infinity).access_token;
  }
}

function generateSecret(prefix: string): string {
  return prefix + randomUUID().replaceAll('-', '');
}
