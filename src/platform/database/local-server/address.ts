import { randomBytes, randomInt } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { DATABASE, ROLE, setPassword } from './cluster.ts';
import { getClusterName } from './processes.ts';
import type { ProgramRunner } from './programs.ts';

/** Returns the URL for a server that is about to start, reusing the previous password and port where that is safe. */
export async function chooseUrl(programs: ProgramRunner, clusterDir: string): Promise<URL> {
  const name = getClusterName(clusterDir);
  // A copied cluster gets a new password, so that clients of the original cannot connect to it.
  let url = readMetadata(clusterDir, 'name') === name ? URL.parse(readMetadata(clusterDir, 'url')) : null;
  if (!url) {
    url = new URL(`postgresql://${ROLE}:${randomBytes(24).toString('hex')}@127.0.0.1/${DATABASE}`);
    await setPassword(programs, clusterDir, url.password);
  }
  // Stay below the ephemeral port range, where an outgoing connection could take the port during a restart.
  while (!url.port || !(await isPortFree(Number(url.port)))) url.port = String(randomInt(20_000, 32_000));
  writeMetadata(clusterDir, 'url', url.href);
  writeMetadata(clusterDir, 'name', name);
  writeMetadata(clusterDir, 'host', getHostId());
  return url;
}

/** Returns the URL that the other running processes use. */
export function readSharedUrl(clusterDir: string): URL {
  // A server on another host is not visible here, and a second server on the same files would corrupt them.
  if (readMetadata(clusterDir, 'host') !== getHostId()) {
    throw new Error(`${clusterDir} is in use from another container or machine`);
  }
  const url = URL.parse(readMetadata(clusterDir, 'url'));
  if (!url)
    throw new Error(
      `the file "url" in ${dirname(clusterDir)} is invalid; stop every Tidemark process to regenerate it`,
    );
  return url;
}

function getHostId(): string {
  if (process.platform !== 'linux') return process.platform;
  const boot = fs.readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
  return `${boot} ${fs.readlinkSync('/proc/self/ns/pid')}`;
}

async function isPortFree(port: number): Promise<boolean> {
  const probe = createServer().listen(port, '127.0.0.1');
  try {
    await once(probe, 'listening');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EADDRINUSE') return false;
    throw error;
  }
  await once(probe.close(), 'close');
  return true;
}

type MetadataFile = 'url' | 'name' | 'host';

function readMetadata(clusterDir: string, fileName: MetadataFile): string {
  const path = join(dirname(clusterDir), fileName);
  return fs.existsSync(path) ? fs.readFileSync(path, 'utf8').trim() : '';
}

function writeMetadata(clusterDir: string, fileName: MetadataFile, value: string): void {
  if (readMetadata(clusterDir, fileName) === value) return;
  const parentDirectory = dirname(clusterDir);
  const tempPath = join(parentDirectory, `${fileName}.new`);
  fs.rmSync(tempPath, { force: true });
  fs.writeFileSync(tempPath, `${value}\n`, { mode: 0o600, flag: 'wx', flush: true });
  // Under sudo, keep the file readable by the owner of the directory.
  if (process.getuid?.() === 0) fs.chownSync(tempPath, fs.statSync(parentDirectory).uid, -1);
  fs.renameSync(tempPath, join(parentDirectory, fileName));
}
