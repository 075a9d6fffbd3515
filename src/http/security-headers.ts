import type { Request, RequestHandler } from 'express';
import helmet from 'helmet';
import type { Config } from '../platform/config/config.ts';

/** Returns true if the browser uses HTTPS, including through a proxy that is not configured as trusted. */
export const isHttps = ({ publicUrl }: Config, req: Request): boolean =>
  req.secure ||
  Boolean(req.get('origin')?.startsWith('https:')) ||
  new URL(publicUrl).origin === `https://${req.host}`;

const CSP_DIRECTIVES = {
  defaultSrc: ["'none'"],
  scriptSrc: ["'self'"],
  // Mantine injects its theme as inline style elements.
  styleSrc: ["'self'", "'unsafe-inline'"],
  imgSrc: ["'self'", 'data:'],
  fontSrc: ["'self'"],
  connectSrc: ["'self'"],
  manifestSrc: ["'self'"],
  formAction: ["'self'"],
  baseUri: ["'none'"],
  frameAncestors: ["'none'"],
};

export function createSecurityHeadersMiddleware(config: Config): RequestHandler {
  const commonOptions = {
    contentSecurityPolicy: { useDefaults: false, directives: CSP_DIRECTIVES },
    // With helmet's default `no-referrer`, browsers may send `Origin: null` on same-origin requests.
    referrerPolicy: { policy: 'same-origin' },
  } as const;
  const httpsMiddleware = helmet({ ...commonOptions, strictTransportSecurity: { includeSubDomains: false } });
  // Over plain HTTP, browsers ignore these three headers and log errors for two of them.
  const httpMiddleware = helmet({
    ...commonOptions,
    strictTransportSecurity: false,
    crossOriginOpenerPolicy: false,
    originAgentCluster: false,
  });
  return (req, res, next) => (isHttps(config, req) ? httpsMiddleware : httpMiddleware)(req, res, next);
}
