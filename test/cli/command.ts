import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { runCommand } from '../../src/cli/run-command.ts';
import { Output } from '../../src/cli/terminal/output.ts';
import { waitUntil } from '../support/wait.ts';

const LAUNCHER = fileURLToPath(new URL('../../bin/tidemark.js', import.meta.url));

/** A new process may have to create a database first, while other tests use the CPU. */
const OUTPUT_TIMEOUT_MS = 120_000;

export function createTempDirectory() {
  const path = mkdtempSync(join(tmpdir(), 'tidemark-cli-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return path;
}

function captureOutput(streams) {
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    streams[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  return output;
}

/**
 * Returns functions that run commands in this process, which saves seconds of startup each. `env` contains the only
 * settings.
 */
export function createCliRunner(env = {}) {
  function startCommand(args, { stdin = '', env: extraEnv = {} } = {}) {
    const streams = { stdout: new PassThrough(), stderr: new PassThrough() };
    const output = captureOutput(streams);
    const out = new Output(streams, { json: args.includes('--json') });
    const stop = new AbortController();
    const exitResult = runCommand(args, {
      out,
      stdin: () => Readable.from([Buffer.from(stdin)]),
      settings: () => ({ ...env, ...extraEnv }),
      stop: stop.signal,
    }).then(async (code) => {
      await out.flush();
      return { code, ...output };
    });
    const interrupt = () => (stop.abort(), exitResult);
    onTestFinished(interrupt);
    return { exitResult, interrupt };
  }

  async function run(args, { code = 0, ...options } = {}) {
    const result = await startCommand(args, options).exitResult;
    expect(result.code, result.stdout + result.stderr).toBe(code);
    return result;
  }

  const runJson = async (args, options?) => JSON.parse((await run([...args, '--json'], options)).stdout);
  return { startCommand, run, runJson };
}

/** Spawns `tidemark` as a child process, for tests that need real signals, pipes or a working directory. */
export function spawnTidemark(args, { env = {}, cwd = createTempDirectory() } = {}) {
  const child = spawn(process.execPath, [LAUNCHER, ...args], {
    cwd,
    env: { PATH: process.env.PATH, ...env },
  });
  child.stdin.end();
  const output = captureOutput(child);
  const exitResult = once(child, 'close').then(([code]) => ({ code, ...output }));
  onTestFinished(async () => {
    child.kill();
    await exitResult;
  });
  /** Waits until stdout or stderr matches `pattern`, and returns the match. */
  const waitForOutput = (pattern) =>
    waitUntil(() => {
      const match = pattern.exec(output.stdout + output.stderr);
      if (!match && child.exitCode !== null)
        throw new Error(
          `Process exited with code ${child.exitCode} before printing ${pattern}: ${output.stderr}`,
        );
      return match;
    }, OUTPUT_TIMEOUT_MS);
  return { child, exitResult, waitForOutput };
}
