import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readFile, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { buildClientSchema, type GraphQLSchema, type IntrospectionQuery } from 'graphql';

const PACKAGE = '@shopify/dev-mcp@1.16.0';
const TARBALL = 'shopify-dev-mcp-1.16.0.tgz';
const FILE = 'admin_2026-10.json.gz';
const CACHE_DIRECTORY = join(import.meta.dirname, '../../node_modules/.cache/tidemark');

const execFileAsync = promisify(execFile);
let schemaPromise: Promise<GraphQLSchema> | undefined;

/** Returns Shopify's published Admin schema. The first call on a machine downloads it, which can take 2 minutes. */
export function loadShopifySchema(): Promise<GraphQLSchema> {
  return (schemaPromise ??= readSchema());
}

async function readSchema(): Promise<GraphQLSchema> {
  if (!existsSync(join(CACHE_DIRECTORY, FILE))) await downloadSchema();
  const text = gunzipSync(await readFile(join(CACHE_DIRECTORY, FILE))).toString();
  const introspection = JSON.parse(text) as IntrospectionQuery & { data?: IntrospectionQuery };
  return buildClientSchema(introspection.data ?? introspection, { assumeValid: true });
}

/**
 * Extracts `FILE` from `PACKAGE`, which is too large to be a dependency. The atomic rename prevents parallel tests
 * from reading a partial file.
 */
async function downloadSchema(): Promise<void> {
  await mkdir(CACHE_DIRECTORY, { recursive: true });
  const tempDirectory = await mkdtemp(join(CACHE_DIRECTORY, 'download-'));
  try {
    const member = `package/dist/data/${FILE}`;
    await execFileAsync('npm', [
      'pack',
      PACKAGE,
      '--silent',
      '--prefer-offline',
      '--pack-destination',
      tempDirectory,
    ]);
    await execFileAsync('tar', ['-xzf', TARBALL, member], { cwd: tempDirectory });
    await rename(join(tempDirectory, member), join(CACHE_DIRECTORY, FILE));
  } finally {
    await rm(tempDirectory, { recursive: true, force: true });
  }
}
