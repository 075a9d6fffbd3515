import type { Request, Response } from 'express';
import { z } from 'zod';
import type { Operator } from '../../../access/operator.ts';
import { deleteSession, createSession, sessionView, toSessionView } from '../../../access/sessions.ts';
import { attemptSignIn } from '../../../access/sign-in-attempts.ts';
import { redeemSignInLink } from '../../../access/sign-in-links.ts';
import type { App } from '../../../app.ts';
import { recordAudit } from '../../../platform/audit.ts';
import { getClientKey, findOperator, INVALID_TOKEN_MESSAGE } from '../../auth/authenticate.ts';
import { HttpProblem } from '../../problem.ts';
import { assertSameOrigin } from '../../auth/same-origin.ts';
import { clearSessionCookie, getSessionCookie, setSessionCookie } from '../../auth/request-tokens.ts';
import { type Route, defineRoute } from '../route.ts';

const secret = z.string().trim().min(1).max(1000);

const signIn = z
  .strictObject({
    token: secret.optional().describe('The admin token or an API key'),
    link: secret.optional().describe('The code in the URL fragment of a sign-in link'),
  })
  .refine(({ token, link }) => !token !== !link, 'token, link: expected exactly one')
  .meta({ id: 'SignIn' });

async function signInWithToken(app: App, res: Response, token: string): Promise<Operator> {
  const attempt = await attemptSignIn(app, getClientKey(res.req), token);
  if ('retryAfterSeconds' in attempt) {
    res.set('retry-after', String(attempt.retryAfterSeconds));
    const minutes = Math.ceil(attempt.retryAfterSeconds / 60);
    throw new HttpProblem(429, `Too many failed sign-ins from this IP address. Retry in ${minutes} min.`);
  }
  if (!attempt.operator) throw new HttpProblem(401, INVALID_TOKEN_MESSAGE);
  return attempt.operator;
}

/**
 * Redeems a sign-in link. `code` is unguessable, so it is not rate limited and works while the client is locked
 * out.
 */
async function signInWithLink(app: App, code: string): Promise<Operator> {
  const operator = await redeemSignInLink(app, code);
  if (!operator)
    throw new HttpProblem(
      401,
      'This sign-in link has been used or has expired. Sign in with the admin token.',
    );
  return operator;
}

async function closeCurrentSession(app: App, req: Request): Promise<void> {
  const cookie = getSessionCookie(req);
  if (cookie) await deleteSession(app, cookie);
}

export const sessionRoutes: Route[] = [
  defineRoute({
    method: 'post',
    path: '/session',
    summary: 'Create a session and set its cookie',
    access: 'public',
    body: signIn,
    response: sessionView,
    async handle({ app, body: { token = '', link }, req, res }) {
      assertSameOrigin(app.config, req);
      const operator = await (link ? signInWithLink(app, link) : signInWithToken(app, res, token));
      await closeCurrentSession(app, req);
      const detail = link ? 'link' : 'token';
      await recordAudit(app.db, app.clock, { actor: operator.name, action: 'session.opened', detail });
      setSessionCookie(app, res, await createSession(app, operator));
      return toSessionView(operator);
    },
  }),
  defineRoute({
    method: 'get',
    path: '/session',
    summary: 'Read the current session, if any',
    access: 'public',
    response: sessionView,
    handle: async ({ app, req }) => toSessionView(await findOperator(app, req)),
  }),
  defineRoute({
    method: 'delete',
    path: '/session',
    summary: 'Delete the current session',
    access: 'public',
    async handle({ app, req, res }) {
      assertSameOrigin(app.config, req);
      await closeCurrentSession(app, req);
      clearSessionCookie(app, res);
    },
  }),
];
