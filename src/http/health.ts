import { setTimeout as sleep } from 'node:timers/promises';
import { Router } from 'express';
import type { App } from '../app.ts';
import { SECOND } from '../platform/time.ts';

const CHECK_TIMEOUT_MS = 3 * SECOND;

/** Returns the first failed readiness check, or undefined if the process is ready. */
async function findReadinessFailure(app: App): Promise<string | undefined> {
  if (app.outdated.aborted) return 'outdated';
  if (app.isStopping()) return 'stopping';
  const timeout = sleep(CHECK_TIMEOUT_MS, false, { ref: false });
  const runCheck = (check: Promise<boolean>): Promise<boolean> =>
    Promise.race([check.catch(() => false), timeout]);
  if (!(await runCheck(app.db.$executeRaw`SELECT`.then(() => true)))) return 'database unreachable';
  const writeFailure = await app.writeMonitor.getFailure();
  if (writeFailure) return `database ${writeFailure}`;
  if (!(await runCheck(app.queue.isHealthy()))) return 'queue stalled';
  return app.isScheduling() ? undefined : 'scheduler stalled';
}

export function createHealthRouter(app: App): Router {
  return Router()
    .get('/healthz', (_req, res) => {
      res.json({ status: 'ok' });
    })
    .get('/readyz', async (_req, res) => {
      const failure = await findReadinessFailure(app);
      res.status(failure ? 503 : 200).json({ status: failure ?? 'ready' });
    });
}
