import { hash } from 'node:crypto';
import { requireDestination } from '../destinations/find.ts';
import { type DeliveryView, getDelivery } from '../delivery/find-deliveries.ts';
import { withOutboxLock } from '../delivery/outbox.ts';
import { enqueueDirectEvent } from '../delivery/repository/enqueue.ts';
import type { Transaction } from '../platform/database/prisma.ts';
import { ConflictError } from '../platform/errors.ts';
import { generateId } from '../platform/ids.ts';
import type { Platform } from '../platform/platform.ts';
import { CALL_SCOPE } from './settings.ts';

type Services = Pick<Platform, 'db' | 'encryption' | 'clock' | 'queue'>;

/**
 * Inserts a run as an event without a shop and with one delivery. Returns the delivery id, or null if `dueAt` has
 * already run. The event id derives from `dueAt`, so a receiver can deduplicate it even after a database restore.
 */
export async function enqueueCallRun(
  { encryption, clock, queue }: Services,
  tx: Transaction,
  callId: string,
  dueAt: Date | null,
): Promise<bigint | null> {
  const now = clock.now();
  const id = dueAt
    ? `evt_${hash('sha256', `${callId} ${dueAt.toISOString()}`).slice(0, 32)}`
    : generateId('evt');
  await tx.$executeRaw`UPDATE calls SET last_run_at = ${now} WHERE id = ${callId}`;
  const payload = encryption.encryptJson({ call: callId, dueAt });
  return enqueueDirectEvent(queue, tx, callId, { id, type: 'call.run', payload, createdAt: now });
}

/** Enqueues an immediate run. Ignores `startsAt` and `endsAt`, and does not change the schedule. */
export async function runCallNow(services: Services, id: string): Promise<DeliveryView> {
  const deliveryId = await withOutboxLock(services.db, id, async (tx) => {
    const { disabled } = await requireDestination(tx, id, CALL_SCOPE);
    if (disabled) throw new ConflictError(`Call ${id} is disabled. Set disabled to false before running it.`);
    return enqueueCallRun(services, tx, id, null);
  });
  const { log, ...delivery } = await getDelivery(services, String(deliveryId));
  return delivery;
}
