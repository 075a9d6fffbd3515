#!/usr/bin/env node
import './check-node-version.js';
import { existsSync } from 'node:fs';
import module from 'node:module';
import v8 from 'node:v8';

const isServer = process.argv[2] === 'serve';

// These limits apply only at process start. Without them, a busy server on a large machine reserves 128 MB for the
// young generation, and glibc keeps a malloc arena for each thread. execve() would close an IPC channel.
const hasSemiSpaceSize = /max[-_]semi[-_]space[-_]size/.test(
  `${process.execArgv} ${process.env.NODE_OPTIONS}`,
);
if (isServer && !hasSemiSpaceSize && !process.channel && process.platform !== 'win32') {
  const args = ['--max-semi-space-size=16', ...process.execArgv, ...process.argv.slice(1)];
  process.execve(process.execPath, [process.execPath, ...args], { MALLOC_ARENA_MAX: '2', ...process.env });
}

module.enableCompileCache();
// On a machine with much memory, V8 lets the heap grow to three times its live size before it collects.
v8.setFlagsFromString('--heap-growing-percent=75');
// A command ends before optimizing Prisma's WebAssembly pays off.
if (!isServer) v8.setFlagsFromString('--no-wasm-dynamic-tiering --no-wasm-tier-up');
// A page of records lives long enough for V8 to pretenure the next ones, which doubles the collection work.
v8.setFlagsFromString('--no-allocation-site-pretenuring');

/** A checkout runs its source unless the bundle was built from it. The package contains only the bundle. */
async function isBundleFresh() {
  if (!existsSync(new URL('../src/cli/main.ts', import.meta.url))) return true;
  const { isOutputFresh, OUTPUTS } = await import('../scripts/outputs.js');
  return isOutputFresh(OUTPUTS.server);
}

await import((await isBundleFresh()) ? '../dist/server/main.js' : '../src/cli/main.ts');
