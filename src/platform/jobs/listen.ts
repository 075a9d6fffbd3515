import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import type { Db } from 'pg-boss';
import { SECOND } from '../time.ts';

/**
 * Returns a `listen` function that calls `onNotification` and reconnects on failure. The queue also polls each
 * second, so a gap only delays jobs.
 */
export const createListener =
  (pool: pg.Pool, onNotification: () => void): Db['listen'] =>
  async (channel, _notifyHandlers, onListening) => {
    const closeController = new AbortController();
    const { signal } = closeController;
    const firstAttempt = Promise.withResolvers<undefined>();

    async function listenUntilDisconnected(): Promise<void> {
      const client = await pool.connect();
      try {
        client.on('notification', onNotification);
        await client.query(`LISTEN ${pg.escapeIdentifier(channel)}`);
        firstAttempt.resolve(undefined);
        onListening();
        await once(client, 'end', { signal });
      } finally {
        client.release(true);
      }
    }

    async function runListenLoop(): Promise<void> {
      while (!signal.aborted) {
        await listenUntilDisconnected().catch(() => firstAttempt.resolve(undefined));
        await sleep(SECOND, undefined, { signal }).catch(() => undefined);
      }
    }

    const listening = runListenLoop();
    await firstAttempt.promise;
    return {
      close() {
        closeController.abort();
        return listening;
      },
    };
  };
