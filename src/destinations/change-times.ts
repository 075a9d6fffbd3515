import { isDeepStrictEqual } from 'node:util';
import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import type { Destination } from '../platform/database/prisma.ts';
import { readFilter, readSettings } from './stored-settings.ts';

/** Identifies the receiver. A webhook's query is omitted, because it often holds a token that is rotated. */
function getAccountIdentity(encryption: EncryptionService, row: Destination): string | null {
  if (row.isCrm) return row.account;
  const { origin, pathname } = new URL(encryption.decrypt(row.encryptedUrl));
  return origin + pathname;
}

/** Returns the settings by which the sender skips events. */
const listSkipSettings = (encryption: EncryptionService, row: Destination): unknown[] => [
  readFilter(encryption, row),
  row.events,
  readSettings(encryption, row).includeTestOrders,
];

/** Returns the change times that an edit from `before` to `after` sets. Earlier deliveries then count as unsent. */
export function computeChangeTimes(
  encryption: EncryptionService,
  before: Destination,
  after: Destination,
  now: Date,
): { accountChangedAt?: Date; filterChangedAt?: Date } {
  const hasChanged = (getValue: (encryption: EncryptionService, row: Destination) => unknown): boolean =>
    !isDeepStrictEqual(getValue(encryption, before), getValue(encryption, after));
  return {
    ...(hasChanged(getAccountIdentity) && { accountChangedAt: now }),
    ...(hasChanged(listSkipSettings) && { filterChangedAt: now }),
  };
}
