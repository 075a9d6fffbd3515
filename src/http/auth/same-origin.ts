import type { Request } from 'express';
import type { Config } from '../../platform/config/config.ts';
import { HttpProblem } from '../problem.ts';

function isSameOrigin({ publicUrl }: Config, req: Request): boolean {
  const site = req.get('sec-fetch-site');
  if (site) return site === 'same-origin';
  // Browsers send Sec-Fetch-Site only over HTTPS and to localhost.
  const origin = req.get('origin');
  return !origin || origin === new URL(publicUrl).origin || URL.parse(origin)?.host === req.host;
}

/**
 * Protects cookie-authenticated requests from CSRF. A cross-origin request with a custom header needs a CORS
 * preflight, which is never granted.
 */
export function assertSameOrigin(config: Config, req: Request): void {
  if (!req.get('x-requested-with'))
    throw new HttpProblem(
      403,
      'A cookie-authenticated write request requires the header "X-Requested-With: tidemark".',
    );
  if (!isSameOrigin(config, req))
    throw new HttpProblem(
      403,
      'Cross-origin request rejected: Sec-Fetch-Site or Origin does not match this server. Behind a proxy, set TIDEMARK_PUBLIC_URL.',
    );
}
