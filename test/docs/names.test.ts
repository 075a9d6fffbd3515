import { globSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createProgram } from '../../src/cli/program.ts';
import { EVENT_TYPES } from '../../src/events/event-types.ts';
import { routes } from '../../src/http/api/routes.ts';
import { SETTING_NAMES } from '../../src/platform/config/config.ts';
import { previewQuery, previewSchedule } from '../../src/schedule/preview.ts';
import { findRoute } from '../support/api-client.ts';
import {
  extractCodeBlocks,
  extractInvocations,
  PAGES,
  readProjectFile,
  extractApiRequests,
  ROOT,
  extractCodeSpans,
} from './manual.ts';

const USER_PAGES = PAGES.filter(
  (page) => !/CHANGELOG|architecture|contributing|performance|simulator/.test(page),
);
/** Excludes pages that also document flags and settings of other programs, such as proxies. */
const TIDEMARK_ONLY_PAGES = USER_PAGES.filter(
  (page) => !/deploying|operations|backups|guarantees|first-live-account/.test(page),
);

const readSources = (pattern) => globSync(pattern, { cwd: ROOT }).map(readProjectFile).join('\n');

/** Calls `assertItem` on each item that `extractItems` returns for `pages`, and reports the page of each failure. */
function checkEachMatch(extractItems, assertItem, pages = USER_PAGES) {
  const matches = pages.flatMap((page) =>
    extractItems(readProjectFile(page)).map((item) => ({ page, item })),
  );
  expect(matches.length).toBeGreaterThan(0);
  for (const { page, item } of matches)
    expect.soft(() => assertItem(item), `${page}: ${JSON.stringify(item)}`).not.toThrow();
}

const createSpanExtractor = (pattern) => (text) =>
  extractCodeSpans(text).filter((span) => pattern.test(span));

const program = createProgram(() => () => undefined);
const flattenCommands = (command) => [command, ...command.commands.flatMap(flattenCommands)];
const listFlags = ({ options }) => ['--help', '--json', ...options.map(({ long }) => long)];

function resolveCommand([word, ...rest], parent = program) {
  if (word === undefined || word.startsWith('-') || parent.commands.length === 0) return parent;
  const command = parent.commands.find((candidate) => candidate.name() === word);
  if (!command) throw new Error(`Unknown subcommand "${word}" of "${parent.name()}".`);
  return resolveCommand(rest, command);
}

test('every documented command invocation uses an existing command and its flags', () => {
  checkEachMatch(
    (text) => extractInvocations(text, 'tidemark'),
    (args) => {
      const flags = args.flatMap((word) => /^\[?(--[\w-]+)/.exec(word)?.[1] ?? []);
      expect(listFlags(resolveCommand(args))).toEqual(expect.arrayContaining(flags));
    },
  );
});

test('every documented flag exists', () => {
  const allFlags = flattenCommands(program).flatMap(listFlags);
  checkEachMatch(
    createSpanExtractor(/^--/),
    (span) => expect(allFlags).toContain(span.split(' ')[0]),
    TIDEMARK_ONLY_PAGES,
  );
});

test('command-line.md documents every command', () => {
  const documentedCommands = extractInvocations(readProjectFile('docs/command-line.md'), 'tidemark').map(
    (args) => resolveCommand(args),
  );
  const undocumentedCommands = flattenCommands(program).filter(
    (candidate) => !candidate.commands.length && !documentedCommands.includes(candidate),
  );
  expect(undocumentedCommands.map((command) => command.name())).toEqual([]);
});

test('every documented route exists and accepts the documented query parameters', () => {
  const nonApiSource = readSources('src/{http,http/install,shopify}/*.ts');
  checkEachMatch(createSpanExtractor(/^(GET|POST|PATCH|DELETE) \//), (span) => {
    const [method, path, search] = span.replace('/api/v1', '').split(/[ ?]/);
    const routePath = path.replace(/\{(\w+)\}/g, ':$1');
    const route = routes.find(
      (candidate) => candidate.method === method.toLowerCase() && candidate.path === routePath,
    );
    if (!route) return expect(nonApiSource.includes(`'${routePath}'`)).toBe(true);
    const parameters = Object.keys((route.query?.in ?? route.query)?.shape ?? {});
    expect(parameters).toEqual(expect.arrayContaining([...new URLSearchParams(search).keys()]));
  });
});

test("every example request passes its route's validation", () => {
  checkEachMatch(extractApiRequests, ({ method, path, query, body }) => {
    const route = findRoute(method, path);
    expect(route).toBeDefined();
    if (query.size > 0) route.query.parse(Object.fromEntries(query));
    if (body) route.body.parse(JSON.parse(body.replaceAll('…', 'secret')));
  });
});

test('every JSON example parses, with a fields mapping that POST /destinations accepts', () => {
  const { body: newDestination } = findRoute('POST', '/destinations');
  checkEachMatch(
    (text) => extractCodeBlocks(text, 'json'),
    (example) => {
      const { fields } = JSON.parse(example);
      if (fields) newDestination.parse({ kind: 'hubspot', accessToken: 'pat-secret', shops: null, fields });
    },
  );
});

test('every documented setting exists', () => {
  const extractSettingNames = (text) => text.match(/\b(TIDEMARK|SHOPIFY)_[A-Z_]+\b/g) ?? [];
  const knownSettings = [...SETTING_NAMES, ...extractSettingNames(readSources('src/cli/**/*.ts'))];
  checkEachMatch(extractSettingNames, (name) => expect(knownSettings).toContain(name));
});

test('configuration.md documents every setting', () => {
  expect(extractCodeSpans(readProjectFile('docs/configuration.md'))).toEqual(
    expect.arrayContaining(SETTING_NAMES.map((name) => name.toUpperCase())),
  );
});

test('events.md documents every event type', () => {
  expect(extractCodeSpans(readProjectFile('docs/events.md'))).toEqual(
    expect.arrayContaining([...EVENT_TYPES]),
  );
});

test('operations.md documents every metric', () => {
  const metricNames = readSources('src/**/*metrics*.ts').match(/(?<=')tidemark_\w+(?=')/g);
  expect(metricNames.length).toBeGreaterThan(0);
  expect(extractCodeSpans(readProjectFile('docs/operations.md'))).toEqual(
    expect.arrayContaining(metricNames),
  );
});

test('every documented field name and error code occurs in the source', () => {
  const source = readSources(['src/!(generated|simulator)/**/*.ts', 'prisma/schema/*']);
  const words = new Set(source.match(/\w+/g));
  const fields = createSpanExtractor(/^[a-z]+([A-Z][a-z]+)+$|^[a-z]+(_[a-z]+)+$/);
  checkEachMatch(fields, (name) => expect(words.has(name)).toBe(true), TIDEMARK_ONLY_PAGES);
});

test('every documented event type occurs in the source', () => {
  const source = readSources(['src/!(generated|simulator)/**/*.ts', 'prisma/schema/*']);
  checkEachMatch(createSpanExtractor(/^(order|customer|checkout|shop|buyer)\.[a-z]+$/), (type) =>
    expect(source.includes(`'${type}'`)).toBe(true),
  );
});

test('each natural-language schedule in schedules.md has the same occurrences as its cron expression', () => {
  const [table] = /^\| You write[^]*?\n\n/m.exec(readProjectFile('docs/schedules.md'));
  const rows = table.trim().split('\n').slice(2);
  const listOccurrences = (expression) =>
    previewSchedule(previewQuery.parse({ expression, count: '100' }), new Date('2027-01-04')).fires;
  expect(rows.length).toBeGreaterThan(5);
  for (const row of rows) {
    const [phrases, crons] = row.split('|').slice(1).map(extractCodeSpans);
    expect(listOccurrences(phrases[0])).toHaveLength(100);
    expect(phrases.map(listOccurrences), row).toEqual(crons.map(listOccurrences));
  }
});
