import { hash } from 'node:crypto';
import type { Response } from 'express';

const APP_BRIDGE_ORIGIN = 'https://cdn.shopify.com';

const STYLE = `
:root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif; }
main { max-width: 34rem; margin: 15vh auto 0; padding: 0 1.5rem; }
h1 { font-size: 1.5rem; line-height: 1.25; }`;

export const escapeHtml = (text: string): string =>
  text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

/** Renders a minimal HTML page. `title` and `text` are escaped; `extraHtml` is not. */
export const renderPlainPage = (title: string, text: string, extraHtml = ''): string => `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(title)} · Tidemark</title>
<style>${STYLE}</style>
</head>
<body><main><h1>${escapeHtml(title)}</h1><p>${escapeHtml(text)}</p>${extraHtml}</main></body>
</html>`;

const RENEW_ID_TOKEN_SCRIPT = `
shopify.idToken().then((token) => {
  const url = new URL(location.href);
  url.searchParams.set('id_token', token);
  url.searchParams.set('renewed', '1');
  location.replace(url);
});`;

/** ID tokens expire after 1 minute. This page reloads its URL with a new `id_token` from App Bridge. */
export const RENEWAL_PAGE = renderPlainPage(
  'Opening the app',
  'One moment, please.',
  `<script>${RENEW_ID_TOKEN_SCRIPT}</script>`,
);

const EMBEDDED_SCRIPT_SOURCES = `${APP_BRIDGE_ORIGIN} 'sha256-${hash('sha256', RENEW_ID_TOKEN_SCRIPT, 'base64')}'`;

/** Inserts App Bridge into `html`. It must be the first script, and reads `apiKey` from the preceding meta tag. */
export const injectAppBridge = (html: string, apiKey: string): string =>
  html.replace(
    /<head(\s[^>]*)?>/i,
    (head) =>
      `${head}<meta name="shopify-api-key" content="${escapeHtml(apiKey)}">` +
      `<script src="${APP_BRIDGE_ORIGIN}/shopifycloud/app-bridge.js"></script>`,
  );

/** Sends `html` with a CSP that allows framing only by the Shopify admin of `embeddingShop`. */
export function sendPage(
  res: Response,
  status: number,
  html: string,
  embeddingShop: string | null = null,
): void {
  const policy = [
    "default-src 'self'",
    `script-src 'self'${embeddingShop ? ` ${EMBEDDED_SCRIPT_SOURCES}` : ''}`,
    "style-src 'self' 'unsafe-inline'",
    "img-src 'self' data:",
    "object-src 'none'",
    "base-uri 'none'",
    `frame-ancestors ${embeddingShop ? `https://${embeddingShop} https://admin.shopify.com` : "'none'"}`,
  ];
  res.set('content-security-policy', policy.join('; '));
  if (embeddingShop) {
    res.removeHeader('x-frame-options');
    res.removeHeader('cross-origin-opener-policy');
    res.set('cross-origin-resource-policy', 'cross-origin');
  } else {
    res.set('x-frame-options', 'DENY');
  }
  res.status(status).type('html').send(html);
}
