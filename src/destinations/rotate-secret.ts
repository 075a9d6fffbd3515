import { ConflictError } from '../platform/errors.ts';
import type { Platform } from '../platform/platform.ts';
import { DAY, addMilliseconds } from '../platform/time.ts';
import { withOutboxLock } from '../delivery/outbox.ts';
import { generateSigningSecret } from './signing.ts';
import { requireDestination, type Scope } from './find.ts';
import { type DestinationView, toDestinationView } from './view.ts';

/** Replaces the signing secret. Requests are also signed with the previous secret for 24 hours. */
export async function rotateSecret(
  services: Pick<Platform, 'db' | 'encryption' | 'clock'>,
  id: string,
  scope: Scope = {},
): Promise<DestinationView & { secret: string }> {
  const { db, encryption, clock } = services;
  const secret = generateSigningSecret();
  const row = await withOutboxLock(db, id, async (tx) => {
    const before = await requireDestination(tx, id, scope);
    if (!before.encryptedSecret)
      throw new ConflictError(`Destination ${id} of kind ${before.kind} has no signing secret.`);
    return tx.destination.update({
      where: { id },
      data: {
        encryptedSecret: encryption.encrypt(secret),
        encryptedPreviousSecret: encryption.encrypt(encryption.decrypt(before.encryptedSecret)),
        previousSecretEndsAt: addMilliseconds(clock.now(), DAY),
        revision: { increment: 1 },
      },
    });
  });
  return { ...(await toDestinationView(services, row)), secret };
}
