// One immutable file per receipt, named by its content: processes need no lock, a write is atomic, and two
// directories are merged by copying.
import { randomUUID } from 'node:crypto';
import { mkdir, open, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { ErasureReceipt } from '../../platform/database/prisma.ts';
import { getErrorMessage, StartupError } from '../../platform/errors.ts';
import { getErrorCode } from '../../platform/network/network-error.ts';
import type { Platform } from '../../platform/platform.ts';
import { parseReceipt, serializeReceipt } from './receipt.ts';

const FILE_NAME_PATTERN = /^([0-9a-f]{32})\.json$/;

export const getReceiptsRoot = (dataDir: string): string => join(dataDir, 'erasure-receipts');

/** Each installation has its own subdirectory, because the hashes of another one would match nothing. */
export const getReceiptDirectory = ({
  config,
  encryption,
}: Pick<Platform, 'config' | 'encryption'>): string =>
  join(getReceiptsRoot(config.dataDir), encryption.hash('receipt directory').toString('hex', 0, 8));

const createReadError = (path: string, error: unknown): StartupError =>
  new StartupError(
    `Cannot read the erasure receipts at ${path}: ${getErrorMessage(error)}. ` +
      'Give this user read access, or set TIDEMARK_DATA_DIR to the directory that has them.',
  );

export async function listReceiptFileIds(directory: string): Promise<Set<string>> {
  try {
    return new Set((await readdir(directory)).flatMap((name) => FILE_NAME_PATTERN.exec(name)?.[1] ?? []));
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(getErrorCode(error))) return new Set();
    throw createReadError(directory, error);
  }
}

export async function readReceiptFile(directory: string, id: string): Promise<ErasureReceipt> {
  const path = join(directory, `${id}.json`);
  const text = await readFile(path, 'utf8').catch((error: unknown) => {
    throw createReadError(path, error);
  });
  const receipt = parseReceipt(id, text);
  if (receipt) return receipt;
  throw new StartupError(
    `The erasure receipt ${path} is truncated or corrupt, so its erasure cannot be repeated. ` +
      'Replace it with an intact copy, or delete it and repeat the erasure with `tidemark privacy erase-again`.',
  );
}

async function flushDirectory(path: string): Promise<void> {
  // Windows cannot flush a directory.
  if (process.platform === 'win32') return;
  await using directory = await open(path, 'r');
  await directory.sync();
}

/** Writes `receipt` atomically, and returns once it is on disk. */
export async function writeReceiptFile(directory: string, receipt: ErasureReceipt): Promise<void> {
  const firstCreatedPath = await mkdir(directory, { recursive: true, mode: 0o700 });
  const tempPath = join(directory, `${randomUUID()}.part`);
  try {
    await writeFile(tempPath, serializeReceipt(receipt), { mode: 0o600, flush: true });
    await rename(tempPath, join(directory, `${receipt.id}.json`));
  } finally {
    await rm(tempPath, { force: true });
  }
  await flushDirectory(directory);
  for (let path = directory; firstCreatedPath && path.startsWith(firstCreatedPath); path = dirname(path))
    await flushDirectory(dirname(path));
}
