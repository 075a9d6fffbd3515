import { existsSync } from 'node:fs';
import type pg from 'pg';
import { resumeInstallation } from '../../fleet/installation.ts';
import { restoreBackup } from '../../platform/database/backup/restore-backup.ts';
import { ConflictError } from '../../platform/errors.ts';
import { PAUSE_SQL } from '../../platform/pause.ts';
import { getReceiptsRoot } from '../../privacy/receipts/files.ts';
import { RECORD_RESTORE_SQL } from '../../sync/restores.ts';
import type { Invocation } from '../invocation.ts';
import { formatRecipients, listRecipients, type Recipients } from '../restore-recipients.ts';
import { formatPause } from '../terminal/format-pause.ts';
import { formatCount } from '../terminal/format.ts';
import { CLI_ACTOR, loadCommandConfig, withApp, withDatabase } from '../with-app.ts';

interface RestoreResult extends Recipients {
  paused: boolean;
  pausedAt: string | null;
}

/** A backup of a paused installation stays paused, whatever `shouldPause` is. */
async function recordRestore(client: pg.PoolClient, shouldPause: boolean): Promise<RestoreResult> {
  await client.query(RECORD_RESTORE_SQL);
  if (shouldPause) await client.query(PAUSE_SQL, [new Date()]);
  const { rows } = await client.query<{ pausedAt: Date }>(
    'SELECT paused_at AS "pausedAt" FROM installation_pauses WHERE resumed_at IS NULL',
  );
  const pausedAt = rows[0]?.pausedAt.toISOString() ?? null;
  return { paused: pausedAt !== null, pausedAt, ...(await listRecipients(client)) };
}

function formatReceiptsNotice(invocation: Invocation): string {
  const directory = getReceiptsRoot(loadCommandConfig(invocation).dataDir);
  return existsSync(directory)
    ? `Erasures since the backup are repeated from ${directory} before anything is sent.`
    : `${directory} does not exist. If the old data directory has one, copy it here before you start, or erased buyers are sent again.`;
}

const formatRestore = (invocation: Invocation, result: RestoreResult): string[] => [
  formatReceiptsNotice(invocation),
  '',
  ...formatRecipients(result),
  '',
  result.pausedAt
    ? formatPause(result.pausedAt)
    : 'It polls and sends as soon as it starts. If this is a rehearsal, run `tidemark restored --paused` first.',
];

export async function restoreBackupCommand(
  invocation: Invocation,
  { file, paused = false }: { file: string; paused?: boolean },
): Promise<void> {
  const result = await withDatabase(invocation, async (client) => ({
    file,
    rows: await restoreBackup(client, file, invocation.stop),
    ...(await recordRestore(client, paused)),
  }));
  invocation.out.printResult(result, [
    `Restored ${formatCount(result.rows, 'row')} from ${file}.`,
    'Start Tidemark with the encryption key that it had when the backup was made.',
    ...formatRestore(invocation, result),
  ]);
}

/** Running processes do not look for a new pause. The lock delays a starting one until the pause has committed. */
async function assertNoProcessRuns(client: pg.PoolClient): Promise<void> {
  await client.query('LOCK TABLE key_claims IN EXCLUSIVE MODE');
  const { rowCount } = await client.query('SELECT FROM key_claims WHERE expires_at > now()');
  if (rowCount)
    throw new ConflictError(
      '--paused: a Tidemark process is using this database, or was within the last 10 seconds. Stop it and retry.',
    );
}

export async function recordRestoreCommand(
  invocation: Invocation,
  { paused = false }: { paused?: boolean },
): Promise<void> {
  // Migrates the database and applies the erasure receipts.
  await withApp(invocation, () => Promise.resolve());
  const result = await withDatabase(invocation, async (client) => {
    if (paused) await assertNoProcessRuns(client);
    return recordRestore(client, paused);
  });
  invocation.out.printResult({ noted: true, ...result }, [
    'Noted. At its next start Tidemark also sends the changes that the restore would have hidden.',
    ...formatRestore(invocation, result),
  ]);
}

export async function resumeCommand(invocation: Invocation): Promise<void> {
  const resumed = await withApp(invocation, (app) => resumeInstallation(app, CLI_ACTOR));
  invocation.out.printResult({ resumed }, [
    resumed
      ? 'Resumed. A running server starts polling and sending within seconds.'
      : 'Tidemark is not paused. To resume one shop, run `tidemark shops resume SHOP`.',
  ]);
}
