import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import pg from 'pg';
import { InputError } from '../../errors.ts';
import { applyMigrations, listKnownMigrations } from '../migrations/migrate.ts';
import { END_MARKER, header, hasTidemarkSchema, listTablesInDependencyOrder } from './format.ts';

const createCorruptBackupError = (path: string): InputError =>
  new InputError(`${path} is truncated, corrupt or not a Tidemark backup. No rows were restored.`);

/**
 * Yields the decompressed lines. Avoids `readline`, which also splits at Unicode line separators that JSON may
 * contain.
 */
async function* readLines(path: string): AsyncGenerator<string, undefined> {
  let partialLine = '';
  try {
    const text = pipeline(createReadStream(path), createGunzip(), () => undefined).setEncoding('utf8');
    for await (const chunk of text) {
      const lines = String(chunk).split('\n');
      lines[0] = partialLine + (lines[0] ?? '');
      partialLine = lines.pop() ?? '';
      yield* lines;
    }
  } catch (error) {
    const isFileSystemError = error instanceof Error && 'syscall' in error && 'code' in error;
    throw isFileSystemError
      ? new InputError(`Cannot read ${path} (${String(error.code)}).`)
      : createCorruptBackupError(path);
  }
}

function parseHeaderMigrations(path: string, firstLine = ''): string[] {
  let migrations;
  try {
    ({ migrations } = header.parse(JSON.parse(firstLine)));
  } catch {
    throw createCorruptBackupError(path);
  }
  const knownNames = listKnownMigrations();
  if (migrations.every((name) => knownNames.includes(name))) return migrations;
  throw new InputError(
    `${path} was created by a newer version of Tidemark and has unknown migrations. Upgrade Tidemark.`,
  );
}

async function resetSequences(client: pg.PoolClient): Promise<void> {
  const { rows } = await client.query<{ statement: string }>(`
    SELECT format('SELECT setval(%L, max(%I)) FROM %I', sequence, column_name, table_name) AS statement
    FROM information_schema.columns, pg_get_serial_sequence(format('%I.%I', table_schema, table_name), column_name) sequence
    WHERE table_schema = current_schema() AND column_default LIKE 'nextval%'`);
  for (const { statement } of rows) await client.query(statement);
}

/**
 * Loads the backup at `path` into the schema version that it was created with, then applies the remaining
 * migrations. Must run in a transaction. Returns the restored row count.
 */
export async function restoreBackup(
  client: pg.PoolClient,
  path: string,
  signal: AbortSignal,
): Promise<number> {
  if (await hasTidemarkSchema(client)) {
    throw new InputError(
      'The database already contains Tidemark data. Restore into an empty database or a new data directory.',
    );
  }
  const lines = readLines(path);
  await applyMigrations(client, parseHeaderMigrations(path, (await lines.next()).value));
  const tables = await listTablesInDependencyOrder(client);
  let restoredRowCount = 0;
  let isComplete = false;
  for await (const line of lines) {
    signal.throwIfAborted();
    isComplete = line === END_MARKER;
    if (isComplete) continue;
    const table = line.slice(0, line.indexOf(' '));
    if (!tables.includes(table)) throw createCorruptBackupError(path);
    const name = pg.escapeIdentifier(table);
    const insert = `INSERT INTO ${name} SELECT * FROM jsonb_populate_recordset(NULL::${name}, $1)`;
    const { rowCount } = await client.query(insert, [line.slice(table.length)]).catch((error: unknown) => {
      // SQLSTATE classes 22 and 23 indicate corrupt data before the gzip checksum at the end of the file does.
      throw error instanceof pg.DatabaseError && /^2[23]/.test(error.code ?? '')
        ? createCorruptBackupError(path)
        : error;
    });
    restoredRowCount += rowCount ?? 0;
  }
  if (!isComplete) throw createCorruptBackupError(path);
  await resetSequences(client);
  await applyMigrations(client);
  return restoredRowCount;
}
