import { existsSync } from 'node:fs';
import express, { type Response, Router } from 'express';
import type { Config } from '../platform/config/config.ts';
import { resolvePackagePath } from '../platform/package-path.ts';
import { escapeHtml, renderPlainPage } from './install/pages.ts';
import { getSubPath } from './sub-path.ts';

const BUILD_DIRECTORY = resolvePackagePath('dist/manual');

/**
 * Serves example and deployment files as text/plain, so that browsers display them instead of executing or
 * downloading them.
 */
function setTextContentType(res: Response, file: string): void {
  if (!/\.(html|css|png|svg)$/.test(file)) res.type('text');
}

/**
 * Returns the router for /docs. It needs no authentication, because the sign-in page and the merchant page link to
 * it.
 */
export function createManualRouter({ publicUrl }: Config): Router {
  const contentsLink = `<p><a href="${escapeHtml(getSubPath(publicUrl))}/docs/">See the table of contents</a></p>`;
  return Router({ strict: true })
    .get('/docs', (_req, res) => res.redirect('docs/'))
    .use(
      '/docs',
      express.static(BUILD_DIRECTORY, {
        extensions: ['html'],
        redirect: false,
        setHeaders: setTextContentType,
      }),
    )
    .get('/docs/{*path}', (_req, res) => {
      const [status, page] = existsSync(BUILD_DIRECTORY)
        ? [404, renderPlainPage('The manual has no such page', 'It may have been renamed.', contentsLink)]
        : [503, renderPlainPage('The manual has not been built', 'Run "npm run build".')];
      res.status(status).type('html').send(page);
    });
}
