// Times each feature through the API, the command line and the dashboard, at the demo's size and at ten times that.
import { execFile } from 'node:child_process';
import { mkdtempDisposable } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { launchChromium } from '../../test/web/chromium.ts';
import { addAgency } from '../support/agency.ts';
import { createBenchEnvironment } from '../support/environment.ts';
import {
  computePercentile,
  createMeasurement,
  formatInteger,
  getSizeSetting,
  measureSeconds,
} from '../support/measurements.ts';
import { LAUNCHER_PATH } from '../support/tidemark-process.ts';
import { executeRun, getTimeAgo, waitForEmptyOutbox } from '../support/waiting.ts';

const DEMO_SHOP_COUNT = 22;
const MAX_START_UP_RATIO = 15;
const LISTED_COUNT = getSizeSetting('LISTED', 4);
const QUERIES = { '/shop-names/resolve': '?shop=client-0', '/schedules/preview': '?expression=hourly' };
const PAGES = ['/', '/records', '/deliveries', '/incidents', '/runs', '/destinations', '/digests', '/audit'];

/** Returns the median duration of each of `operations` in ms, slowest first. */
async function measureOperations(operations, roundCount) {
  const timings = [];
  for (const [name, operation] of Object.entries(operations)) {
    const seconds = [];
    for (let round = 0; round < roundCount; round++) seconds.push(await measureSeconds(operation));
    timings.push({ name, ms: 1000 * computePercentile(seconds, 0.5) });
  }
  return timings.sort((a, b) => b.ms - a.ms);
}

const formatTimings = (timings) =>
  [
    `median ${formatInteger(
      computePercentile(
        timings.map(({ ms }) => ms),
        0.5,
      ),
    )} ms of ${timings.length}`,
    ...timings.slice(0, LISTED_COUNT).map(({ name, ms }) => `${formatInteger(ms)} ms ${name}`),
  ].join('\n        ');

/** Returns each operator's GET operation whose path `ids` can fill, plus searches and small writes. */
async function listRequests({ api }, { shop, ids }) {
  const { paths } = await api('GET', '/openapi.json');
  const getPaths = Object.keys(paths)
    .filter((path) => paths[path].get && !path.includes('/merchant/'))
    .map((path) => path.replace('/api/v1', ''))
    .filter((path) => !path.includes('{') || ids[path.split('/')[1]]);
  const { email, name } = { ...shop.orders[7], ...shop.orders[7].details };
  const requests = [
    ...getPaths.map((path) => ['GET', path + (QUERIES[path] ?? '')]),
    ['GET', `/events?${new URLSearchParams({ search: email })}`],
    ['GET', `/events?${new URLSearchParams({ search: name })}`],
    ['GET', '/deliveries?status=dead'],
    ['PATCH', '/shops/{domain}', { overlapSeconds: 200 }],
    ['PATCH', '/destinations/{id}', { name: 'CRM' }],
    ['POST', '/shops/{domain}/check'],
    ['POST', '/destinations/{id}/test'],
    ['POST', '/events/{id}/preview', {}],
  ];
  const fillPath = (path) => path.replace(/\{\w+\}/, ids[path.split('/')[1]]);
  return Object.fromEntries(
    requests.map(([method, path, body]) => [`${method} ${path}`, () => api(method, fillPath(path), body)]),
  );
}

function listCommands(env, cwd, commandLines) {
  const runCommand = (commandLine) =>
    promisify(execFile)(process.execPath, [LAUNCHER_PATH, ...commandLine.split(' ')], {
      env,
      cwd,
      maxBuffer: 1 << 28,
    });
  return Object.fromEntries(commandLines.map((line) => [`tidemark ${line}`, () => runCommand(line)]));
}

/** A page has loaded when it shows its heading and no placeholder. */
async function listPages(resources, { tidemark, env }, { ids }) {
  const browser = resources.use(await launchChromium());
  const page = await browser.newPage({ baseURL: tidemark.url });
  await page.request.post('/api/v1/session', { data: { token: env.TIDEMARK_ADMIN_TOKEN } });
  async function loadPage(path) {
    await page.goto(path);
    await page.getByRole('heading', { level: 1 }).waitFor();
    await page.waitForFunction("!document.querySelector('.mantine-Skeleton-root, .mantine-Loader-root')");
  }
  const paths = [
    ...PAGES,
    `/shops/${ids.shops}`,
    `/records/${ids.events}`,
    `/destinations/${ids.destinations}`,
  ];
  return Object.fromEntries(paths.map((path) => [path, () => loadPage(path)]));
}

function listRuns({ tidemark }, { shop, ids }) {
  const range = { destination: ids.destinations, from: getTimeAgo(31 * 86_400), to: getTimeAgo(0) };
  const executeAndDeliver = (request) => () =>
    executeRun(tidemark, shop, request).then(() => waitForEmptyOutbox(tidemark));
  return {
    poll: executeAndDeliver({ kind: 'poll' }),
    sweep: executeAndDeliver({ kind: 'sweep' }),
    verification: executeAndDeliver({ kind: 'verify', ...range }),
    'backfill of the CRM': executeAndDeliver({ kind: 'backfill', ...range }),
  };
}

async function measureAgency(shopCount) {
  await using resources = new AsyncDisposableStack();
  const environment = await createBenchEnvironment(resources);
  const agency = await addAgency(resources, environment, shopCount);
  const { path: cwd } = resources.use(await mkdtempDisposable(join(tmpdir(), 'tidemark-bench-')));
  const measureCommands = (commandLines, roundCount) =>
    measureOperations(listCommands(environment.env, cwd, commandLines), roundCount);
  const { email } = agency.shop.orders[7].details;

  const [emptyProcess] = await measureOperations(
    { node: () => promisify(execFile)(process.execPath, ['-e', '0']) },
    9,
  );
  const shortCommands = await measureCommands(
    [
      'status',
      'shops list',
      'shops report client-0',
      'runs list',
      'destinations list',
      'apps list',
      'api-keys list',
    ],
    5,
  );
  const longCommands = await measureCommands(
    [
      'doctor',
      'backup agency.backup',
      'sync client-1',
      'shops count client-0',
      `privacy export client-0 --email ${email}`,
    ],
    1,
  );
  const ratio = shortCommands[0].ms / emptyProcess.ms;
  const timingsByLabel = {
    'API requests': await measureOperations(await listRequests(environment.tidemark, agency), 5),
    'short commands': shortCommands,
    'other commands': longCommands,
    pages: await measureOperations(await listPages(resources, environment, agency), 3),
    [`runs over ${formatInteger(agency.shop.orders.length)} orders`]: await measureOperations(
      listRuns(environment, agency),
      1,
    ),
  };
  return [
    ...Object.entries(timingsByLabel).map(([label, timings]) =>
      createMeasurement(`${shopCount} shops, ${label}`, formatTimings(timings)),
    ),
    createMeasurement(
      `${shopCount} shops, the slowest short command beside an empty Node.js process`,
      `${ratio.toFixed(1)} times ${formatInteger(emptyProcess.ms)} ms`,
      ratio <= MAX_START_UP_RATIO,
    ),
  ];
}

export default async function runFeatureBenchmark() {
  const measurements = [];
  for (const factor of [1, getSizeSetting('FACTOR', 10)].filter(Boolean))
    measurements.push(...(await measureAgency(DEMO_SHOP_COUNT * factor)));
  return measurements;
}
