import type { Platform } from '../platform/platform.ts';
import type { Worker } from '../platform/jobs/worker.ts';
import { UncommittedSendLimit } from './drain/uncommitted-send-limit.ts';
import { drainOutbox } from './drain/drain.ts';
import type { Clients } from './outbound/clients.ts';
import { DRAIN } from './routing.ts';
import type { OpenTransport } from './transport.ts';

/** High, because an unresponsive destination occupies its worker slot until its requests time out. */
const DRAIN_CONCURRENCY = 2000;

export function createDeliveryWorkers(platform: Platform & Clients, openTransport: OpenTransport): Worker[] {
  const services = { ...platform, openTransport, uncommittedSendLimit: new UncommittedSendLimit() };
  const latestTasks = new Map<string, Promise<unknown>>();

  const run: Worker['run'] = async (task) => {
    // After a database outage, the task that lost the lease may still have uncommitted results. Wait until it
    // commits them.
    const drainPromise = Promise.allSettled([latestTasks.get(task.key)]).then(() =>
      drainOutbox(services, task),
    );
    latestTasks.set(task.key, drainPromise);
    try {
      return await drainPromise;
    } finally {
      if (latestTasks.get(task.key) === drainPromise) latestTasks.delete(task.key);
    }
  };
  const listPendingKeys = async (): Promise<string[]> =>
    (await platform.db.destination.findMany({ select: { id: true } })).map(({ id }) => id);
  return [{ name: DRAIN, concurrency: DRAIN_CONCURRENCY, listPendingKeys, run }];
}
