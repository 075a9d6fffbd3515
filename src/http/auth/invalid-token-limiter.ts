import type { ErrorRequestHandler } from 'express';
import { type AugmentedRequest, rateLimit } from 'express-rate-limit';
import { TokenRateLimitError } from '../../access/admin-token-check.ts';
import type { Logger } from '../../platform/logger.ts';
import { MINUTE } from '../../platform/time.ts';
import { getBearerToken } from './request-tokens.ts';
import { HttpProblem, sendProblem } from '../problem.ts';

const MAX_INVALID_TOKENS_PER_MINUTE = 100;

/**
 * Returns an error handler that rate limits only rejected requests, so invalid tokens cannot lock out a valid token
 * from the same IP address.
 */
export function createInvalidTokenLimiter(log: Logger): ErrorRequestHandler {
  const rateLimiter = rateLimit({
    windowMs: MINUTE,
    limit: MAX_INVALID_TOKENS_PER_MINUTE,
    standardHeaders: true,
    legacyHeaders: false,
    requestPropertyName: 'wrongTokens',
    handler(req, res) {
      if ((req as AugmentedRequest).wrongTokens?.used === MAX_INVALID_TOKENS_PER_MINUTE + 1)
        log.warn({ address: req.ip }, 'too many wrong tokens');
      sendProblem(
        res,
        429,
        `Invalid token. This IP address has exceeded the limit of ${MAX_INVALID_TOKENS_PER_MINUTE} invalid tokens per minute.`,
      );
    },
  });
  return async (error: unknown, req, res, next) => {
    const isInvalidToken = error instanceof HttpProblem && error.status === 401 && getBearerToken(req);
    if (error instanceof TokenRateLimitError)
      sendProblem(res.set('retry-after', String(error.retryAfterSeconds)), 429, error.message);
    else if (isInvalidToken) await rateLimiter(req, res, () => next(error));
    else next(error);
  };
}
