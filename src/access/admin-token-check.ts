import { hash } from 'node:crypto';
import { areSecretsEqual } from '../platform/crypto/compare-secrets.ts';
import { type Clock, MINUTE, SECOND } from '../platform/time.ts';
import { isWeakToken } from './weak-token.ts';

const MAX_GUESSES_PER_CLIENT = 10;
const MAX_TOTAL_GUESSES = 100;
const MAX_TRUSTED_CLIENTS = 1000;

export class TokenRateLimitError extends Error {
  readonly retryAfterSeconds: number;

  constructor(retryAfterSeconds: number) {
    super(`Rate limit for wrong tokens exceeded. Retry in ${retryAfterSeconds} s, or use an API key.`);
    this.retryAfterSeconds = retryAfterSeconds;
  }
}

/**
 * Verifies the admin token. If it is weak, invalid tokens are rate limited per minute. Past the limit the valid
 * token is rejected too, because a different response would allow brute-forcing to continue. A repeated token
 * counts once, so a script that sends an old token locks nobody out.
 */
export class AdminTokenCheck {
  readonly #token: string;
  readonly #clock: Clock;
  readonly #isWeak: boolean;
  /** Clients that have authenticated with the token. They are exempt from `MAX_TOTAL_GUESSES`. */
  readonly #trustedClients = new Set<string>();
  #window = {
    endsAt: 0,
    invalidTokenHashes: new Set<string>(),
    guessCountByClient: new Map<string, number>(),
  };

  constructor(token: string, clock: Clock) {
    this.#token = token;
    this.#clock = clock;
    this.#isWeak = isWeakToken(token);
  }

  /** Returns whether `token` is the admin token. Throws `TokenRateLimitError`, without comparing, past the limit. */
  verifyToken(token: string, client: string): boolean {
    if (!this.#isWeak) return areSecretsEqual(token, this.#token);
    const now = this.#clock.now().getTime();
    if (now >= this.#window.endsAt)
      this.#window = { endsAt: now + MINUTE, invalidTokenHashes: new Set(), guessCountByClient: new Map() };
    const currentWindow = this.#window;
    const clientGuessCount = currentWindow.guessCountByClient.get(client) ?? 0;
    if (
      clientGuessCount >= MAX_GUESSES_PER_CLIENT ||
      (currentWindow.invalidTokenHashes.size >= MAX_TOTAL_GUESSES && !this.#trustedClients.has(client))
    )
      throw new TokenRateLimitError(Math.ceil((currentWindow.endsAt - now) / SECOND));

    if (areSecretsEqual(token, this.#token)) {
      if (this.#trustedClients.size < MAX_TRUSTED_CLIENTS) this.#trustedClients.add(client);
      return true;
    }
    const guessHash = hash('sha256', token);
    if (!currentWindow.invalidTokenHashes.has(guessHash))
      currentWindow.guessCountByClient.set(client, clientGuessCount + 1);
    currentWindow.invalidTokenHashes.add(guessHash);
    return false;
  }
}
