import type { Clients } from '../delivery/outbound/clients.ts';
import type { RunKind } from '../platform/database/prisma.ts';
import type { Worker } from '../platform/jobs/worker.ts';
import type { ShopServices } from '../shops/connect.ts';
import { createChangeDetectionWorker } from './change-detection/check-group.ts';
import { UNSCHEDULED_REFRESH_FILTER } from './refill/refresh.ts';
import { createRestoreDetectionWorker } from './restores.ts';
import { executeRuns } from './runs/execute-runs.ts';

/**
 * Creates one worker per run kind, keyed by shop, so that long backfills never occupy the concurrency slots of
 * polls.
 */
export function createSyncWorkers(services: ShopServices & Clients): Worker[] {
  const concurrency: Record<RunKind, number> = {
    poll: services.config.pollConcurrency,
    sweep: 50,
    backfill: 20,
    retry: 10,
    fetch: services.config.pollConcurrency,
    repair: 10,
    count: 10,
    verify: 10,
  };
  const runWorkers = (Object.keys(concurrency) as RunKind[]).map((kind): Worker => ({
    name: kind,
    concurrency: concurrency[kind],
    async listPendingKeys() {
      const { db } = services;
      const select = { shopId: true } as const;
      const runs = await db.run.findMany({ where: { kind, finishedAt: null }, select });
      const refreshes =
        kind === 'backfill'
          ? await db.refreshRequest.findMany({ where: UNSCHEDULED_REFRESH_FILTER, select })
          : [];
      return [...runs, ...refreshes].map(({ shopId }) => shopId);
    },
    run: (task) => executeRuns(services, kind, task),
  }));
  return [...runWorkers, createChangeDetectionWorker(services), createRestoreDetectionWorker(services)];
}
