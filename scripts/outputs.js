// The build outputs, and whether each is up to date. Imports only Node.js modules.
import { hash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';

const ROOT = join(import.meta.dirname, '..');

/** The modules of `src` whose values the dashboard may import. They import only types, so no server code follows. */
export const SHARED_MODULES = [
  'events/event-types',
  'fleet/status/statuses',
  'shopify/resources',
  'shops/setting-table',
];

export const OUTPUTS = {
  prismaClient: { directory: 'src/generated/prisma', inputs: ['prisma/schema', 'prisma.config.ts'] },
  dashboard: { directory: 'dist/web', inputs: ['web', ...SHARED_MODULES.map((name) => `src/${name}.ts`)] },
  manual: { directory: 'dist/manual', inputs: ['docs', 'deploy', 'web/manual', 'web/brand'] },
  eventTypes: {
    directory: 'dist/events',
    inputs: ['src/events', 'src/shopify/records.ts', 'scripts/event-types.js'],
  },
  server: { directory: 'dist/server', inputs: ['src', 'scripts/bundle.config.js'] },
};

/** Returns the path of the file that stores the hash of the inputs that `output` was built from. */
export const getHashPath = ({ directory }) => join(ROOT, directory, '.inputs');

/** Returns a line for each file below `path`, with its size and modification time. */
function describeFiles(path) {
  const stats = fs.statSync(`${ROOT}/${path}`);
  if (stats.isFile()) return `${path} ${stats.size} ${stats.mtimeMs}\n`;
  return fs
    .readdirSync(`${ROOT}/${path}`)
    .filter((name) => name !== 'node_modules' && !name.startsWith('.'))
    .map((name) => describeFiles(`${path}/${name}`))
    .join('');
}

/** Reads no file's content, because each command in a checkout checks the server's inputs. */
export const hashInputs = ({ inputs }) =>
  hash('sha256', [...inputs, 'package-lock.json'].map(describeFiles).join(''));

export const isOutputFresh = (output) =>
  fs.existsSync(getHashPath(output)) && fs.readFileSync(getHashPath(output), 'utf8') === hashInputs(output);
