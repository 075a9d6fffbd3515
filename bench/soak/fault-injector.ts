import { setTimeout as sleep } from 'node:timers/promises';
import { waitUntil } from '../support/waiting.ts';

const SHOPIFY_FAULTS = [502, 503, 504, 429, 'cut', 'html', 'lost-response', 'throttled', 'internal-error'];
/** Exceeds the lease duration, so that the other process takes over the lease. */
const STALL_MS = 20_000;

/** Creates the soak test's fault injector. `fleet.processes` always lists the running processes. */
export function createFaultInjector({ random, fleet, postgres, relays, sql, resumptions, shops, crm }) {
  const counts = { kills: 0, stalls: 0, databaseRestarts: 0, databaseCrashes: 0 };
  const failoverSeconds = [];
  const areAllProcessesReady = async () =>
    (await Promise.all(fleet.processes.map(({ url }) => fetch(`${url}/readyz`)))).every(({ ok }) => ok);
  const pickProcess = () => random.between(0, fleet.processes.length - 1);

  return {
    counts,
    failoverSeconds,
    async kill() {
      const index = pickProcess();
      const killedAt = new Date();
      await fleet.processes[index].stop('SIGKILL');
      await resumptions.recordKill(killedAt);
      counts.kills++;
      fleet.processes[index] = await fleet.start(index);
    },
    /**
     * Simulates a silent failover. Resolves once both processes are ready and every shop has completed a new poll.
     */
    async failOverSilently() {
      await resumptions.recordOutage();
      const startedAt = new Date();
      for (const relay of relays) relay.silence();
      const areAllShopsPolled = async () =>
        (await sql('SELECT FROM shops WHERE last_run_at > $1', [startedAt])).length === shops.length;
      await waitUntil(
        'work resumes after a failover',
        async () => (await areAllShopsPolled()) && areAllProcessesReady(),
        {
          intervalMs: 500,
        },
      );
      failoverSeconds.push((Date.now() - startedAt) / 1000);
    },
    async stall() {
      await resumptions.recordOutage();
      const stalledProcess = fleet.processes[pickProcess()];
      stalledProcess.signal('SIGSTOP');
      await sleep(STALL_MS);
      stalledProcess.signal('SIGCONT');
      counts.stalls++;
    },
    async restartDatabase() {
      await resumptions.recordOutage();
      const crash = counts.databaseRestarts > counts.databaseCrashes;
      await postgres[crash ? 'crash' : 'restart'](async () => {
        for (const { url } of fleet.processes) {
          if ((await fetch(`${url}/readyz`)).ok)
            throw new Error(`GET ${url}/readyz returned 2xx while the database was down, expected 503`);
        }
        await sleep(2000);
      });
      await waitUntil('the processes are ready again', areAllProcessesReady, { intervalMs: 500 });
      counts[crash ? 'databaseCrashes' : 'databaseRestarts']++;
    },
    injectExternalFaults() {
      for (let i = 0; i < 4; i++)
        random.pick(shops).fail(random.pick(SHOPIFY_FAULTS), { after: random.between(0, 5) });
      random.pick(shops).behavior.indexLagSeconds = random.pick([0, 2, 20]);
      crm.rejections = random.pick([0, 0, 50]);
    },
  };
}

/**
 * Creates a CRM responder that returns 503 for the next `rejections` requests, and 429 without Retry-After above
 * `perSecond` requests at `limitedPath`.
 */
export function createFlakyResponder(limitedPath, perSecond) {
  let [second, requestCount] = [0, 0];
  const crm = {
    rejections: 0,
    throttled: 0,
    respond({ url }) {
      if (crm.rejections-- > 0) return 503;
      if (!url.pathname.endsWith(limitedPath)) return 200;
      const now = Math.floor(Date.now() / 1000);
      if (now !== second) [second, requestCount] = [now, 0];
      if (++requestCount <= perSecond) return 200;
      crm.throttled++;
      return 429;
    },
  };
  return crm;
}
