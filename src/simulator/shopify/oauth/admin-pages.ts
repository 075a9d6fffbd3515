import { escapeHtml, renderHtmlPage } from '../../html-page.ts';
import type { MockRequest, MockResponse } from '../../loopback-server.ts';
import type { SimulatedShop } from '../shop.ts';

/** Renders the shop picker that the admin shows for an authorization request without a shop. */
export function renderShopPicker(shops: SimulatedShop[], { url }: MockRequest): MockResponse {
  const links = shops
    .filter(({ app }) => app.key === url.searchParams.get('client_id'))
    .map(({ domain, name }) => {
      const consentPage = escapeHtml(`/${domain}/admin/oauth/authorize${url.search}`);
      return `<li><a href="${consentPage}">${escapeHtml(name)}</a></li>`;
    });
  return renderHtmlPage(200, 'Choose a shop', `<ul>${links.join('')}</ul>`);
}

/**
 * Redirects to the app's page. The real admin embeds it in an iframe, which requires App Bridge from Shopify's CDN.
 */
export const redirectToApp = ({ app }: SimulatedShop): MockResponse =>
  app.pageUrl
    ? { status: 302, headers: { location: app.pageUrl } }
    : renderHtmlPage(404, 'This app has not been installed by consent');
