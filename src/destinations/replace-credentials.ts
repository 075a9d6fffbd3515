import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { lockOutbox } from '../delivery/outbox.ts';
import type { Destination, Transaction } from '../platform/database/prisma.ts';
import { ConflictError } from '../platform/errors.ts';
import type { Platform } from '../platform/platform.ts';
import { isWithinScope } from '../shops/scope.ts';
import { hasValue } from './check-settings.ts';
import { getInputIdentity } from './duplicates.ts';
import { getDestinationScope, requireDestination } from './find.ts';
import { getProvider } from './providers/providers.ts';
import { applyDestinationChanges, type CheckedSettings } from './save.ts';
import { readSettings } from './stored-settings.ts';

/**
 * Stores the credentials of `input` in `row`, a duplicate that is reused for `domain`. Returns undefined if `input`
 * has no other credentials, and throws if the change would affect another shop or a merchant's destination.
 */
export async function replaceCredentials(
  services: Pick<Platform, 'encryption' | 'clock' | 'queue'>,
  tx: Transaction,
  row: Destination,
  { input, connection }: CheckedSettings,
  domain: string,
): Promise<Destination | undefined> {
  const { addresses, secrets, settings: schema } = getProvider(row.kind);
  const { settings } = getInputIdentity(input);
  const storedSettings = readSettings(services.encryption, row);
  const changedSecret = secrets.find(
    (name) =>
      !addresses.includes(name) &&
      hasValue(settings[name]) &&
      !isDeepStrictEqual(settings[name], storedSettings[name]),
  );
  if (changedSecret === undefined) return undefined;

  await lockOutbox(tx, row.id);
  if (row.ownerShopId !== null || !isWithinScope(await getDestinationScope(tx, row.id), [domain]))
    throw new ConflictError(
      `destination.${changedSecret}: differs from that of ${row.id} (${row.name ?? row.origin}), which already sends ${domain} to this URL or CRM account and also serves other shops or belongs to the merchant. Change that destination, or omit this one.`,
    );
  // A required setting, such as a client id, is part of the credentials. Optional ones retain their stored values.
  const requiredNames = Object.entries(schema.shape).flatMap(([name, field]) =>
    z.safeParse(field, undefined).success ? [] : name,
  );
  const changes = Object.fromEntries(
    [...addresses, ...secrets, ...requiredNames].map((name) => [name, settings[name]]),
  );
  return applyDestinationChanges(services, tx, await requireDestination(tx, row.id, {}), changes, connection);
}
