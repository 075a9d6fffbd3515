import type { Transaction } from '../platform/database/prisma.ts';
import { ConflictError } from '../platform/errors.ts';
import type { Platform } from '../platform/platform.ts';
import { withOutboxLock } from '../delivery/outbox.ts';
import { deleteDeliveryBatch } from '../delivery/repository/delete.ts';
import { buildOpenInvitationFilter } from '../shops/open-invitations.ts';
import { requireDestination, type Scope } from './find.ts';

const DELETE_BATCH_SIZE = 5000;

/** Throws if an open invitation uses the destination, because its shop would connect with none. */
async function assertNoOpenInvitation(
  tx: Transaction,
  id: string,
  now: Date,
  { shops }: Scope,
): Promise<void> {
  const invitations = await tx.invitation.findMany({
    where: { destinationId: id, ...buildOpenInvitationFilter(now) },
    orderBy: { seq: 'asc' },
  });
  if (invitations.length === 0) return;
  // An invitation may name a shop outside `shops`.
  if (shops)
    throw new ConflictError(
      `Destination ${id} is used by an open invitation, which the operator must revoke first.`,
    );
  const labels = invitations.map((invitation) => `${invitation.id} (${invitation.domain ?? 'any shop'})`);
  throw new ConflictError(
    `Destination ${id} is used by an open invitation: ${labels.join(', ')}. Revoke the invitation first.`,
  );
}

/**
 * Deletes the destination's deliveries in batches, then its row. A cascading delete would hold the row lock and
 * block every poll.
 */
export async function deleteDestination(
  { db, clock }: Pick<Platform, 'db' | 'clock'>,
  id: string,
  scope: Scope = {},
): Promise<void> {
  await withOutboxLock(db, id, async (tx) => {
    await requireDestination(tx, id, scope);
    await assertNoOpenInvitation(tx, id, clock.now(), scope);
    await tx.destination.update({ where: { id }, data: { disabled: true, revision: { increment: 1 } } });
  });
  let deletedCount;
  do {
    deletedCount = await withOutboxLock(db, id, (tx) => deleteDeliveryBatch(tx, id, DELETE_BATCH_SIZE));
  } while (deletedCount === DELETE_BATCH_SIZE);
  await withOutboxLock(db, id, (tx) => tx.destination.deleteMany({ where: { id } }));
}
