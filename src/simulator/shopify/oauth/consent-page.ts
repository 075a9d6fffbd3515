import { z } from 'zod';
import { escapeHtml, renderHtmlPage } from '../../html-page.ts';
import type { MockRequest, MockResponse } from '../../loopback-server.ts';
import type { SimulatedShop } from '../shop.ts';
import { buildSignedUrl } from './signatures.ts';

const SCOPE_DESCRIPTIONS = new Map([
  ['read_orders', 'View orders of the last 60 days, and abandoned checkouts'],
  ['read_all_orders', 'View all orders, however old'],
  ['read_customers', 'View customers'],
  ['read_products', 'View products'],
]);

/** Renders the consent page on GET. On POST, grants the installation unless the body has `decision=decline`. */
export function handleConsentRequest(shop: SimulatedShop, { method, url, body }: MockRequest): MockResponse {
  const parsed = z
    .object({
      client_id: z.literal(shop.app.key, "must be the key of the shop's app"),
      redirect_uri: z.url({ protocol: /^https?$/, error: 'must be an http or https URL' }),
      scope: z.string().default(''),
      state: z.string().optional(),
    })
    .safeParse(Object.fromEntries(url.searchParams));
  if (!parsed.success) {
    const causes = parsed.error.issues.map(
      ({ path, message }) => `<p>${escapeHtml(`${path.join()}: ${message}`)}</p>`,
    );
    return renderHtmlPage(400, 'This installation link is not valid', causes.join(''));
  }

  const { redirect_uri: redirectUri, scope, state } = parsed.data;
  if (method !== 'POST') return renderConsentPage(shop, scope === '' ? shop.scopes : scope.split(','));
  const declined = new URLSearchParams(body).get('decision') === 'decline';
  shop.app.pageUrl = redirectUri.replace(/auth\/callback$/, 'app');
  const location = buildSignedUrl(shop, redirectUri, {
    ...(declined ? { error: 'access_denied' } : { code: shop.tokens.issueCode() }),
    ...(state !== undefined && { state }),
  });
  return { status: 302, headers: { location } };
}

function renderConsentPage(shop: SimulatedShop, scopes: string[]): MockResponse {
  const items = scopes.map((scope) => `<li>${escapeHtml(SCOPE_DESCRIPTIONS.get(scope) ?? scope)}</li>`);
  return renderHtmlPage(
    200,
    `Install this app on ${shop.name}?`,
    `<p>In the simulated shop <strong>${escapeHtml(shop.domain)}</strong>, the app will be able to:</p>
<ul>${items.join('')}</ul>
<form method="post">
<button name="decision" value="decline">Decline</button>
<button name="decision" value="install" class="primary">Install</button>
</form>`,
  );
}
