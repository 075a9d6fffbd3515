import type { OutgoingEvent, Transport } from '../delivery/transport.ts';
import type { Destination } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { createStateStore } from './state-store.ts';
import { readFilter } from './stored-settings.ts';
import { withEventSelection } from './transforms/select-events.ts';
import { filterList } from './view.ts';

const BATCH_SIZE = 250;

type Services = Pick<Platform, 'db' | 'encryption'>;

async function loadEvents({ db, encryption }: Services, ids: string[]): Promise<OutgoingEvent[]> {
  const rows = await db.event.findMany({
    where: { id: { in: ids } },
    include: { shop: { select: { domain: true } } },
    orderBy: { seq: 'asc' },
  });
  return rows.flatMap(({ id, type, backfill, createdAt, shop, encryptedData }) =>
    encryptedData
      ? {
          id,
          type,
          backfill,
          timestamp: createdAt.toISOString(),
          shop: shop?.domain ?? null,
          data: encryption.decrypt(encryptedData),
          deliveryId: id,
          isReplay: true,
        }
      : [],
  );
}

/** Counts the stored events in `eventIds` that the destination's current filter would not skip. Writes nothing. */
export async function countSelectedEvents(
  services: Services,
  destination: Destination,
  eventIds: string[],
): Promise<number> {
  const filter = readFilter(services.encryption, destination);
  if (!filter) return eventIds.length;
  let count = 0;
  const countBatch: Transport['send'] = ({ events }) => {
    count += events.length;
    return Promise.resolve({ type: 'delivered' });
  };
  const send = withEventSelection(
    countBatch,
    { filter, isCrm: destination.isCrm, events: filterList.parse(destination.events) },
    { ...createStateStore(services, destination), write: () => Promise.resolve() },
  );
  for (let start = 0; start < eventIds.length; start += BATCH_SIZE) {
    const [firstEvent, ...otherEvents] = await loadEvents(
      services,
      eventIds.slice(start, start + BATCH_SIZE),
    );
    if (!firstEvent) continue;
    await send({
      id: null,
      events: [firstEvent, ...otherEvents],
      request: () => Promise.reject(new Error('Counting events must make no request')),
      setEventResult: () => undefined,
    });
  }
  return count;
}
