import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

async function findFreePort() {
  await using probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  return probe.address().port;
}

/** Starts Debian's PgBouncer in front of `databaseUrl`. `settings` are added to its `[pgbouncer]` section. */
export async function startPgBouncer(databaseUrl, settings) {
  const url = new URL(databaseUrl);
  const port = await findFreePort();
  const directory = mkdtempSync(join(tmpdir(), 'tidemark-pgbouncer-'));
  chmodSync(directory, 0o755);
  const [users, configuration] = ['users.txt', 'pgbouncer.ini'].map((name) => join(directory, name));
  writeFileSync(users, `"${url.username}" "${decodeURIComponent(url.password)}"\n`);
  const lines = Object.entries({
    listen_addr: '127.0.0.1',
    listen_port: port,
    unix_socket_dir: '',
    auth_type: 'plain',
    auth_file: users,
    ...settings,
  }).map((pair) => pair.join(' = '));
  writeFileSync(
    configuration,
    ['[databases]', `* = host=127.0.0.1 port=${url.port}`, '[pgbouncer]', ...lines, ''].join('\n'),
  );

  // PgBouncer does not run as root.
  const child = spawn('pgbouncer', [...(process.getuid() === 0 ? ['-u', 'nobody'] : []), configuration], {
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const exited = once(child, 'exit');
  await new Promise((resolve, reject) => {
    child.stderr.setEncoding('utf8').on('data', (text) => text.includes('process up') && resolve());
    exited.then(
      () => reject(new Error(`PgBouncer exited before it was ready (exit code ${child.exitCode})`)),
      reject,
    );
  });
  url.port = port;
  return {
    url: url.href,
    async close() {
      child.kill('SIGKILL');
      await exited;
      rmSync(directory, { recursive: true });
    },
  };
}
