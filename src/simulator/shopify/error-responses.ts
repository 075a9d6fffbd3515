import { STATUS_CODES } from 'node:http';
import { renderHtmlPage } from '../html-page.ts';
import { buildJsonResponse, type MockResponse } from '../loopback-server.ts';

const MESSAGES: Partial<Record<number, string>> = {
  401: '[API] Invalid API key or access token (unrecognized login or wrong password)',
  402: 'Unavailable Shop',
  423: 'This shop is unavailable',
  429: 'Exceeded 2 calls per second for api client. Reduce request rates to resume uninterrupted service.',
  430: 'Shopify Security Rejection',
};

/** Builds Shopify's response for an error `status`: JSON for 4xx, HTML for 5xx. */
export function buildErrorResponse(status: number): MockResponse {
  const message = MESSAGES[status] ?? STATUS_CODES[status] ?? 'Error';
  if (status >= 500) return renderHtmlPage(status, message);
  return buildJsonResponse(status, { errors: message }, status === 429 ? { 'retry-after': '2.0' } : {});
}

/** Builds a GraphQL error response, which has HTTP status 200. */
export function buildGraphqlErrorResponse(
  message: string,
  details: object,
  extensions?: object,
): MockResponse {
  return buildJsonResponse(200, { errors: [{ message, extensions: details }], extensions });
}

export function buildThrottledResponse(extensions?: object): MockResponse {
  return buildGraphqlErrorResponse('Throttled', { code: 'THROTTLED' }, extensions);
}
