import type { Config } from '../platform/config/config.ts';

/**
 * Returns the path of `url` without trailing slashes: "/tidemark" for https://example.com/tidemark, "" if there is
 * none.
 */
export const getSubPath = (url: string): string => new URL(url).pathname.replace(/\/+$/, '');

/**
 * Returns the mount paths in addition to the root, because a proxy may forward or strip the sub-path. They are
 * regular expressions because Express parses ":" and "*" in a string as parameters.
 */
export const buildSubPathPatterns = ({ publicUrl, appUrl }: Config): RegExp[] =>
  [...new Set([publicUrl, appUrl].map(getSubPath))]
    .filter((path) => path !== '')
    .sort((a, b) => b.length - a.length)
    .map((path) => new RegExp(`^${RegExp.escape(path)}(?=/|$)`));

/**
 * Rewrites the relative asset URLs in `html` to absolute paths under `url`, because the page is also served at
 * nested paths.
 */
export const rewriteAssetUrls = (url: string, html: string): string =>
  html.replaceAll('="./assets/', () => `="${getSubPath(url)}/assets/`);
