// Builds the manual as static files in dist/manual, so that the server needs no Markdown library.
import { cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import {
  getUrlPath,
  REPOSITORY_ROOT,
  isPage,
  type Page,
  readTableOfContents,
  renderPage,
  getRelativeRoot,
  SOURCES,
  getPageTitle,
} from './pages.ts';

const OUTPUT_DIRECTORY = join(REPOSITORY_ROOT, 'dist/manual');

const pages = SOURCES.filter(isPage).map(renderPage);
const contents = readTableOfContents();

function renderMenuItem(page: Page, current: Page) {
  const href = getRelativeRoot(current.source) + getUrlPath(page.source);
  if (page !== current) return `<li><a href="${href}">${getPageTitle(page)}</a></li>`;
  const sections = page.headings
    .filter(({ depth }) => depth === 2)
    .map(({ anchor, html }) => `<li><a href="#${anchor}">${html}</a></li>`);
  return `<li><a href="${href}" aria-current="page">${getPageTitle(page)}</a><ul>${sections.join('')}</ul></li>`;
}

function renderMenu(current: Page) {
  return contents.map(({ heading, sources }) => {
    const sectionPages = sources.flatMap((source) => pages.filter((page) => page.source === source));
    return `<h2>${heading}</h2>\n<ul>${sectionPages.map((page) => renderMenuItem(page, current)).join('\n')}</ul>`;
  });
}

function renderDocument(page: Page) {
  const root = getRelativeRoot(page.source);
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${getPageTitle(page)} · Tidemark</title>
<link rel="icon" href="${root}mark.svg" type="image/svg+xml">
<link rel="stylesheet" href="${root}style.css">
</head>
<body>
<header>
<a class="home" href="${root}"><img src="${root}mark.svg" width="28" height="28" alt="Tidemark">Manual</a>
<a class="to-menu" href="#_contents">Contents</a>
<a href="${root}../">Dashboard</a>
</header>
<main>${page.html}</main>
<nav id="_contents" aria-label="Contents">${renderMenu(page).join('\n')}</nav>
</body>
</html>
`;
}

rmSync(OUTPUT_DIRECTORY, { recursive: true, force: true });
for (const page of pages) {
  const file = join(OUTPUT_DIRECTORY, `${getUrlPath(page.source).replace(/(^|\/)$/, '$1index')}.html`);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, renderDocument(page));
}
for (const source of SOURCES.filter((path) => !isPage(path)))
  cpSync(join(REPOSITORY_ROOT, source), join(OUTPUT_DIRECTORY, getUrlPath(source)));
cpSync(join(REPOSITORY_ROOT, 'web/manual/style.css'), join(OUTPUT_DIRECTORY, 'style.css'));
cpSync(join(REPOSITORY_ROOT, 'web/brand/mark.svg'), join(OUTPUT_DIRECTORY, 'mark.svg'));
