export const API_VERSION = '2026-10';

/**
 * Returns a warning if `headers` report another API version or a deprecation. Shopify serves a retired version as a
 * newer one without an error.
 */
export function getVersionWarning(headers: Pick<Headers, 'get'>): string | null {
  const servedVersion = headers.get('x-shopify-api-version');
  if (servedVersion && servedVersion !== API_VERSION) {
    return `Shopify responded with API version ${servedVersion.slice(0, 20)} instead of ${API_VERSION}, which is retired.`;
  }
  const reason = headers.get('x-shopify-api-deprecated-reason');
  return reason ? `Shopify marks a request as deprecated: ${reason.slice(0, 200)}` : null;
}
