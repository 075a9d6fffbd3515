import { type Request, type RequestHandler, Router } from 'express';
import { ipKeyGenerator, rateLimit } from 'express-rate-limit';
import { z } from 'zod';
import type { App } from '../app.ts';
import { isInNetworks } from '../platform/config/setting-formats.ts';
import { parseInput } from '../platform/parse-input.ts';
import { MINUTE, SECOND } from '../platform/time.ts';
import { isTriggerAuthorized } from '../triggers/credentials.ts';
import { type TriggerResult, triggerDueJobs, triggerPoll } from '../triggers/trigger.ts';
import { domainParam } from './api/shop-parameter.ts';
import { getBearerToken } from './auth/request-tokens.ts';
import { HttpProblem, sendProblem } from './problem.ts';

/** Cron services and proxies commonly time out after 30 s, part of which a cold start may consume. */
const TRIGGER_TIMEOUT_MS = 20 * SECOND;

const optionalString = z.string().optional().catch(undefined);
const credentialsQuery = z.object({
  token: optionalString,
  expires: optionalString,
  signature: optionalString,
});

const disableCaching: RequestHandler = (_req, res, next) => {
  res.set('cache-control', 'no-store');
  next();
};

/**
 * Returns a rate limiter keyed by IP address and normalized shop domain, not by the raw path. Each route has its
 * own counter.
 */
const createRateLimiter = ({ config }: App): RequestHandler =>
  rateLimit({
    windowMs: MINUTE,
    limit: config.cronRateLimit,
    standardHeaders: true,
    legacyHeaders: false,
    keyGenerator: (req) =>
      `${ipKeyGenerator(req.ip ?? '')} ${domainParam.safeParse(req.params).data?.domain ?? ''}`,
    handler: (_req, res) =>
      sendProblem(
        res,
        429,
        `Rate limit of ${config.cronRateLimit} requests per minute exceeded. See Retry-After.`,
      ),
  });

const createAuthMiddleware =
  ({ config: { cronToken, cronNetworks }, clock }: App): RequestHandler =>
  (req, _res, next) => {
    if (cronNetworks.length > 0 && !isInNetworks(req.ip ?? '', cronNetworks))
      throw new HttpProblem(403, 'The client IP address is not in TIDEMARK_CRON_NETWORKS.');
    if (cronToken === undefined)
      throw new HttpProblem(403, 'Triggers are disabled because TIDEMARK_CRON_TOKEN is not set.');
    if (
      !isTriggerAuthorized(
        { ...credentialsQuery.parse(req.query), bearer: getBearerToken(req) },
        cronToken,
        clock.now(),
      )
    )
      throw new HttpProblem(401, 'Invalid credentials: expected the cron token or an unexpired signed URL.');
    next();
  };

export function createTriggerRouter(app: App): Router {
  const createTriggerHandlers = (
    trigger: (req: Request, shouldKeepWaiting: () => boolean) => Promise<TriggerResult>,
  ): RequestHandler[] => [
    disableCaching,
    createRateLimiter(app),
    createAuthMiddleware(app),
    async (req, res) => {
      await app.pause.assertResumed();
      const deadline = performance.now() + TRIGGER_TIMEOUT_MS;
      const shouldKeepWaiting = (): boolean =>
        performance.now() < deadline && !res.destroyed && !app.isStopping();
      const { finished, report } = await trigger(req, shouldKeepWaiting);
      res
        .status(finished ? 200 : 202)
        .type('text/plain')
        .send(report);
    },
  ];
  return Router()
    .get(
      '/system/cron',
      createTriggerHandlers((_req, shouldKeepWaiting) => triggerDueJobs(app, shouldKeepWaiting)),
    )
    .post(
      '/poll-shop/:domain',
      createTriggerHandlers((req, shouldKeepWaiting) =>
        triggerPoll(app, parseInput(domainParam, req.params).domain, shouldKeepWaiting),
      ),
    );
}
