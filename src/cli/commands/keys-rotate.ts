import { join } from 'node:path';
import type { Config } from '../../platform/config/config.ts';
import { rotateKeys, type Rotation } from '../../platform/crypto/key-rotation/rotate.ts';
import { createLogger } from '../../platform/logger.ts';
import { openPlatform, prepareDatabase } from '../../platform/platform.ts';
import { systemClock } from '../../platform/time.ts';
import { addToAuditLog, loadCommandConfig } from '../with-app.ts';
import type { Invocation } from '../invocation.ts';
import { formatCount } from '../terminal/format.ts';

function formatRotation({ keyId, retiredKeyIds, resealed }: Rotation, config: Config): string[] {
  if (retiredKeyIds.length === 0) {
    return [
      `Everything is encrypted with key ${keyId} already.`,
      'To change it, set TIDEMARK_ENCRYPTION_KEY to a new key and TIDEMARK_PREVIOUS_ENCRYPTION_KEYS to the old one.',
    ];
  }
  return [
    `Encrypted ${formatCount(resealed, 'value')} with key ${keyId}, and retired ${retiredKeyIds.join(', ')}.`,
    config.encryptionKey
      ? 'TIDEMARK_PREVIOUS_ENCRYPTION_KEYS can be unset now. Older backups still need the old key.'
      : `Back up the new key, which is in ${join(config.dataDir, 'encryption-key')}. The old one is beside it, for older backups.`,
  ];
}

export async function rotateKeysCommand(invocation: Invocation): Promise<void> {
  const { out, stop: signal } = invocation;
  const config = loadCommandConfig(invocation);
  const baseServices = { config, clock: systemClock, log: createLogger(config.logLevel) };
  await using resources = new AsyncDisposableStack();
  // Do not call createApp: it would claim the key that this command retires.
  const server = await prepareDatabase(baseServices, resources);

  const progress = out.createProgress();
  const rotation = await rotateKeys(server, config, {
    signal,
    onProgress: (reencryptedCount) =>
      progress.show(`Rotating: ${formatCount(reencryptedCount, 'value')} so far`),
  }).finally(() => progress[Symbol.dispose]());
  out.printResult(rotation, formatRotation(rotation, config));
  if (rotation.retiredKeyIds.length > 0)
    await addToAuditLog(await openPlatform(baseServices, resources), {
      action: 'keys.rotated',
      target: rotation.keyId,
    });
}
