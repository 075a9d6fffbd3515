// `node scripts/build.js TARGET` installs the dependencies if they are stale, then builds the stale outputs.
// It runs before any dependency is installed, so it imports only Node.js modules.
import '../bin/check-node-version.js';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { getHashPath, hashInputs, isOutputFresh, OUTPUTS } from './outputs.js';

const LOCK_TIMEOUT_MS = 30 * 60_000;

process.chdir(join(import.meta.dirname, '..'));

const dependencies = {
  label: 'Installing dependencies',
  isFresh: () =>
    // npm writes this file last, so an interrupted install lacks it.
    fs.existsSync('node_modules/.package-lock.json') &&
    Object.entries(readJson('package-lock.json').packages).every(([path, { version, optional }]) => {
      const manifest = join(path, 'package.json');
      return path === '' || (fs.existsSync(manifest) ? readJson(manifest).version === version : optional);
    }),
  // No dependency needs its install script, and the `prepare` script would wait for this process's lock.
  build: () =>
    runCommand(
      'npm ci --include=dev --include=optional --ignore-scripts --no-audit --no-fund --loglevel=error',
    ),
};

const prismaClient = defineOutput(OUTPUTS.prismaClient, {
  label: 'Generating the database client',
  build: () =>
    runCommand('node_modules/.bin/prisma generate --no-hints', {
      CHECKPOINT_DISABLE: '1',
      // Prisma downloads its schema engine unless this is set, although `generate` never runs it.
      PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
    }),
});

const dashboard = defineOutput(OUTPUTS.dashboard, {
  label: 'Building the dashboard',
  build: () => runCommand('node_modules/.bin/vite build web --logLevel=warn', { NODE_ENV: 'production' }),
});

const manual = defineOutput(OUTPUTS.manual, {
  label: 'Rendering the manual',
  build: () => runCommand('node web/manual/build.ts'),
});

const eventTypes = defineOutput(OUTPUTS.eventTypes, {
  label: 'Declaring the event types',
  build: () => runCommand(`node scripts/event-types.js ${OUTPUTS.eventTypes.directory}`),
});

const server = defineOutput(OUTPUTS.server, {
  label: 'Bundling the server',
  build: () => runCommand('node_modules/.bin/vite build --config=scripts/bundle.config.js --logLevel=warn'),
});

const TARGETS = {
  tools: [dependencies],
  types: [dependencies, prismaClient],
  app: [dependencies, prismaClient, dashboard, manual, eventTypes, server],
};

function defineOutput(output, { label, build }) {
  return {
    label,
    isFresh: () => isOutputFresh(output),
    build() {
      const hash = hashInputs(output);
      fs.rmSync(getHashPath(output), { force: true });
      build();
      fs.writeFileSync(getHashPath(output), hash);
    },
  };
}

function readJson(path) {
  return JSON.parse(fs.readFileSync(path, 'utf8'));
}

/** Sends the command's output to stderr, because stdout belongs to the product or to npm. */
function runCommand(command, env = {}) {
  // An outer npm command exports these settings, which would misdirect an inner one.
  const outerSetting = /^npm_config_(prefix|local_prefix|global|location|dry_run|json|omit|production)$/i;
  const inherited = Object.entries(process.env).filter(([name]) => !outerSetting.test(name));
  const [program, ...args] = command.split(' ');
  const { status, signal, error } = spawnSync(program, args, {
    env: { ...Object.fromEntries(inherited), ...env },
    stdio: ['ignore', 2, 2],
  });
  if (status !== 0)
    throw new Error(`"${command}" failed (${error?.code ?? signal ?? `exit code ${status}`}).`);
}

async function buildTarget(target) {
  const steps = TARGETS[target];
  if (!steps) throw new Error(`Unknown target "${target}"; expected ${Object.keys(TARGETS).join(', ')}.`);
  if (steps.every((step) => step.isFresh())) return;

  // Concurrent builds take turns. An SQLite transaction is a file lock that the kernel releases on exit.
  const { DatabaseSync } = await import('node:sqlite');
  fs.mkdirSync('dist', { recursive: true });
  const lock = new DatabaseSync('dist/.build-lock', { timeout: LOCK_TIMEOUT_MS });
  lock.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
  for (const step of steps) {
    if (step.isFresh()) continue;
    console.error(`${step.label}…`);
    step.build();
  }
  lock.close();
}

try {
  await buildTarget(process.argv[2]);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
