import { existsSync, globSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readProjectFile, ROOT, extractCodeSpans } from './manual.ts';

const PAGE = readProjectFile('docs/architecture.md');

const resolvePath = (path) =>
  [join('src', path), path, join('web', path)].find((candidate) => existsSync(join(ROOT, candidate)));
const collectWords = (files) => new Set(files.flatMap((file) => readProjectFile(file).match(/\w+/g)));

test.each(['docs/architecture.md', 'docs/contributing.md'])('every path referenced in %s exists', (page) => {
  const paths = extractCodeSpans(readProjectFile(page)).filter((span) =>
    /^(?!dist\/)[\w.-]+(\/[\w./-]*|\.tsx?)$/.test(span),
  );
  expect(paths.length).toBeGreaterThan(0);
  expect(paths.filter((path) => !resolvePath(path))).toEqual([]);
});

test('each symbol that architecture.md attributes to a file is declared in that file', () => {
  const references = [...PAGE.matchAll(/`(\w+)`\s+in\s+`([\w./-]+\.\w+)`/g)];
  const isDeclared = ([, name, path]) =>
    new RegExp(`(function\\*?|const|class|interface|type|enum) ${name}\\b`).test(
      readProjectFile(resolvePath(path)),
    );
  expect(references.length).toBeGreaterThan(0);
  expect(references.filter((reference) => !isDeclared(reference)).map(([text]) => text)).toEqual([]);
});

test('every identifier in architecture.md occurs in the source', () => {
  const sourceWords = collectWords(
    globSync(['src/*.ts', 'src/!(generated|simulator)/**/*.ts'], { cwd: ROOT }),
  );
  const names = extractCodeSpans(PAGE).filter((span) => /^\w*([a-z][A-Z]|[A-Z]_)\w*$/.test(span));
  expect(names.length).toBeGreaterThan(0);
  expect(names.filter((name) => !sourceWords.has(name))).toEqual([]);
});

test("the directory table lists every src directory in the order of ESLint's LAYERS", () => {
  const [, section] = /^## Directories([^]*?)^## /m.exec(PAGE);
  const listed = [...section.matchAll(/^\| `([\w.-]+)\/?`/gm)].map(([, name]) => name);
  const [, layers] = /const LAYERS = \[([^]*?)\]/.exec(readProjectFile('eslint.config.js'));
  expect(listed).toEqual(layers.match(/[\w.-]+/g));
  expect([...listed, 'simulator'].sort()).toEqual(readdirSync(join(ROOT, 'src')).sort());
});
