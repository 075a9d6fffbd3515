import {
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { POSTGRES_MAJOR } from './binaries.ts';
import { getClusterName } from './processes.ts';
import type { ProgramRunner } from './programs.ts';

export const ROLE = 'tidemark';
export const DATABASE = 'tidemark';

const TEMP_DIRECTORY_PREFIX = 'initdb-';

/** Initializes the cluster in a temporary directory and renames it to `clusterDir`, so that creation is atomic. */
export async function createClusterIfMissing(programs: ProgramRunner, clusterDir: string): Promise<void> {
  const parentDirectory = dirname(clusterDir);
  for (const name of readdirSync(parentDirectory).filter((entry) =>
    entry.startsWith(TEMP_DIRECTORY_PREFIX),
  )) {
    rmSync(join(parentDirectory, name), { recursive: true, force: true, maxRetries: 10 });
  }
  if (existsSync(clusterDir)) return;

  const tempDirectory = mkdtempSync(join(parentDirectory, TEMP_DIRECTORY_PREFIX));
  await programs.run('initdb', tempDirectory, [
    `--username=${ROLE}`,
    '--auth=reject',
    '--encoding=UTF8',
    '--locale=C',
  ]);
  writeFileSync(join(tempDirectory, 'pg_hba.conf'), 'host all all 127.0.0.1/32 scram-sha-256\n');
  await runSingleUserStatement(programs, tempDirectory, `CREATE DATABASE ${DATABASE}`);
  renameSync(tempDirectory, clusterDir);
}

/** Sets the role's password. `password` must be a generated value that needs no SQL escaping. */
export async function setPassword(
  programs: ProgramRunner,
  clusterDir: string,
  password: string,
): Promise<void> {
  await runSingleUserStatement(programs, clusterDir, `ALTER ROLE ${ROLE} PASSWORD '${password}'`);
}

async function runSingleUserStatement(
  programs: ProgramRunner,
  dir: string,
  statement: string,
): Promise<void> {
  const settings = [
    `--cluster_name=${getClusterName(dir)}`,
    '--exit_on_error=on',
    '--log_min_error_statement=panic',
  ];
  await programs.run('postgres', dir, ['--single', ...settings, 'postgres'], `${statement}\n`);
}

/** Throws if the cluster in `clusterDir` was created by another major version of PostgreSQL. */
export function checkClusterVersion(clusterDir: string): void {
  const version = readFileSync(join(clusterDir, 'PG_VERSION'), 'utf8').trim();
  if (version !== POSTGRES_MAJOR)
    throw new Error(`PG_VERSION of the cluster in ${clusterDir} is ${version}, expected ${POSTGRES_MAJOR}`);
}
