import { existsSync, globSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { slug } from 'github-slugger';
import { expect, test } from 'vitest';
import { TOPICS } from '../../web/help/topics.ts';
import { getUrlPath, isPage, renderPage, SOURCES } from '../../web/manual/pages.ts';
import { PAGES, readProjectFile, ROOT, stripCodeBlocks } from './manual.ts';

const readProse = (page) => stripCodeBlocks(readProjectFile(page));

const HEADINGS = new Map(PAGES.map((page) => [page, renderPage(page).headings]));
const listAnchors = (page) => HEADINGS.get(page)?.map(({ anchor }) => anchor) ?? [];

const listLinks = (page) =>
  [...readProse(page).matchAll(/\]\((?![a-z]+:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, path, anchor]) => ({
    page,
    target: path ? join(dirname(page), path) : page,
    anchor,
  }));

const isResolvable = ({ target, anchor }) =>
  existsSync(join(ROOT, target)) && (anchor === undefined || listAnchors(target).includes(anchor));

test('every relative link and anchor in the docs resolves', () => {
  const links = PAGES.flatMap(listLinks);
  expect(links.filter(({ anchor }) => anchor).length).toBeGreaterThan(0);
  expect(links.filter((link) => !isResolvable(link))).toEqual([]);
});

test.each(['README.md', 'docs/README.md'])('%s links to every page', (index) => {
  const linkedPages = ['README.md', 'CHANGELOG.md', index, ...listLinks(index).map(({ target }) => target)];
  expect(PAGES.filter((page) => !linkedPages.includes(page))).toEqual([]);
});

test('every docs page and section referenced in the source exists', () => {
  const files = globSync(['{src,web,test,docs}/**/*.{ts,tsx,js}', 'shopify.app.toml'], { cwd: ROOT });
  const references = files.flatMap((file) =>
    [...readProjectFile(file).matchAll(/(?:"([^"]+)" in )?\b(docs\/[\w/-]+\.md)\b/g)].map(
      ([, section, target]) => ({
        file,
        target,
        anchor: section && slug(section),
      }),
    ),
  );
  expect(references.length).toBeGreaterThan(0);
  expect(references.filter((link) => !isResolvable(link))).toEqual([]);
});

test('every dashboard link in TOPICS resolves to a manual page or anchor', () => {
  const servedAddresses = SOURCES.filter(isPage).flatMap((source) => [
    getUrlPath(source),
    ...listAnchors(source).map((anchor) => `${getUrlPath(source)}#${anchor}`),
  ]);
  expect(Object.values(TOPICS).filter((address) => !servedAddresses.includes(address))).toEqual([]);
});
