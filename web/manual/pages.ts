import { globSync, readFileSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import GithubSlugger from 'github-slugger';
import { Marked, Renderer, type Tokens } from 'marked';

export const REPOSITORY_ROOT = fileURLToPath(new URL('../..', import.meta.url));

/**
 * The manual's source files, relative to the repository root. Includes linked examples, images and deployment
 * files.
 */
export const SOURCES = globSync('{docs,deploy}/**', { cwd: REPOSITORY_ROOT }).filter((path) =>
  statSync(join(REPOSITORY_ROOT, path)).isFile(),
);

export const isPage = (source: string) => /^docs\/.*\.md$/.test(source);

/** Returns the URL path of `source` relative to /docs/. Pages have no extension, and README.md maps to the index. */
export const getUrlPath = (source: string) =>
  (isPage(source) ? source.replace(/(README)?\.md$/, '') : source).replace(/^docs\//, '');

/** Returns the relative path from `source` to the docs root, so that links work under any sub-path. */
export const getRelativeRoot = (source: string) => `${posix.relative(posix.dirname(source), 'docs') || '.'}/`;

export interface Page {
  source: string;
  html: string;
  headings: { depth: number; anchor: string; html: string }[];
}

const HTML_TAG_PATTERN = /<[^>]*>/g;

const readSource = (source: string) => readFileSync(join(REPOSITORY_ROOT, source), 'utf8');
const stripHtml = (html: string) => html.replace(HTML_TAG_PATTERN, '').replace(/&[#\w]+;/g, '');

export function renderPage(source: string): Page {
  const headings: Page['headings'] = [];
  const slugger = new GithubSlugger();

  /** Returns the URL for `href`, or null if the target is not in `SOURCES`, such as a source code file. */
  function resolveHref(href: string) {
    if (/^([a-z]+:|#)/.test(href)) return href;
    const [path = '', anchor] = href.split('#');
    const target = posix.join(posix.dirname(source), path);
    if (!SOURCES.includes(target)) return null;
    return getRelativeRoot(source) + getUrlPath(target) + (anchor ? `#${anchor}` : '');
  }

  const defaultRenderer = new Renderer();
  const marked = new Marked({
    renderer: {
      heading({ tokens, depth }: Tokens.Heading) {
        const html = this.parser.parseInline(tokens);
        const anchor = slugger.slug(stripHtml(html));
        headings.push({ depth, anchor, html });
        return `<h${depth} id="${anchor}"><a href="#${anchor}">${html}</a></h${depth}>\n`;
      },
      link(token) {
        const href = resolveHref(token.href);
        return href
          ? defaultRenderer.link.call(this, { ...token, href })
          : this.parser.parseInline(token.tokens);
      },
      image(token) {
        return defaultRenderer.image.call(this, { ...token, href: resolveHref(token.href) ?? token.href });
      },
      // Allow line breaks after commas, so that a long list does not widen its table column.
      codespan(token) {
        return defaultRenderer.codespan.call(this, token).replaceAll(',', ',<wbr>');
      },
      // Tables and code blocks scroll horizontally, so they need tabindex for keyboard access.
      table(token) {
        // On narrow viewports, cells are stacked and labeled with `data-title`.
        const titles = token.header.map(({ tokens }) =>
          this.parser.parseInline(tokens).replace(HTML_TAG_PATTERN, ''),
        );
        let cellIndex = 0;
        const table = defaultRenderer.table
          .call(this, token)
          .replaceAll('<td', () => `<td data-title="${titles[cellIndex++ % titles.length] ?? ''}"`);
        return `<div class="table" tabindex="0">${table}</div>\n`;
      },
      code(token) {
        return defaultRenderer.code.call(this, token).replace('<pre>', '<pre tabindex="0">');
      },
    },
  });
  const html = marked.parse(readSource(source), { async: false });
  return { source, html, headings };
}

export const getPageTitle = ({ headings, source }: Page) =>
  headings[0]?.html.replace(HTML_TAG_PATTERN, '') ?? source;

/** Parses docs/README.md into section headings, each with the first link target of every list item. */
export function readTableOfContents() {
  const sections = readSource('docs/README.md').split(/^## /m).slice(1);
  return sections.map((section) => ({
    heading: section.slice(0, section.indexOf('\n')),
    sources: [...section.matchAll(/(?<=^- \[[^\]]*\]\()[^)]+/gm)].map(([path]) => `docs/${path}`),
  }));
}
