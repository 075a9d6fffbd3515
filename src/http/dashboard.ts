import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import express, { type RequestHandler, Router } from 'express';
import type { Config } from '../platform/config/config.ts';
import { resolvePackagePath } from '../platform/package-path.ts';
import { rewriteAssetUrls } from './sub-path.ts';

const BUILD_DIRECTORY = resolvePackagePath('dist/web');
const NOT_BUILT_MESSAGE =
  'The dashboard has not been built. Run "npm run build". The API at /api/v1 works without it.\n';
const NON_PAGE_PATH_PATTERN = /^\/(api|assets|app)(\/|$)/i;

const ASSET_OPTIONS = { immutable: true, maxAge: '1y', redirect: false };

/** Serves the copies that the build compressed with `encoding`, if the request accepts it. */
function serveCompressedAssets(directory: string, encoding: string): RequestHandler {
  const serve = express.static(join(directory, encoding), {
    ...ASSET_OPTIONS,
    setHeaders: (res) => res.setHeader('content-encoding', encoding),
  });
  return (req, res, next) => {
    res.vary('accept-encoding');
    if (req.acceptsEncodings(encoding)) serve(req, res, next);
    else next();
  };
}

/**
 * Returns the dashboard router. Mount it last: it serves index.html for every page path, because routing is
 * client-side.
 */
export function createDashboardRouter(
  { publicUrl }: Pick<Config, 'publicUrl'>,
  directory = BUILD_DIRECTORY,
): Router {
  return Router()
    .use(
      '/assets',
      serveCompressedAssets(directory, 'br'),
      serveCompressedAssets(directory, 'gzip'),
      express.static(join(directory, 'assets'), ASSET_OPTIONS),
    )
    .use(express.static(directory, { index: false, redirect: false }))
    .use(async (req, res, next) => {
      const acceptsHtml = req.path === '/' || req.get('accept')?.includes('text/html');
      if (!['GET', 'HEAD'].includes(req.method) || !acceptsHtml || NON_PAGE_PATH_PATTERN.test(req.path)) {
        next();
        return;
      }
      const page = await readFile(join(directory, 'index.html'), 'utf8').catch(() => null);
      res.set('cache-control', 'no-cache');
      if (page) res.type('html').send(rewriteAssetUrls(publicUrl, page));
      else res.status(503).type('text').send(NOT_BUILT_MESSAGE);
    });
}
