import { writeBackup } from '../../platform/database/backup/write-backup.ts';
import type { Invocation } from '../invocation.ts';
import { formatCount } from '../terminal/format.ts';
import { withDatabase } from '../with-app.ts';

export async function createBackupCommand(invocation: Invocation, { file }: { file: string }): Promise<void> {
  const rows = await withDatabase(invocation, (client) => writeBackup(client, file, invocation.stop));
  invocation.out.printResult({ file, rows }, [
    `Saved ${formatCount(rows, 'row')} to ${file}.`,
    'It cannot be read without the encryption key, which it does not hold. Keep a copy of that elsewhere.',
  ]);
}
