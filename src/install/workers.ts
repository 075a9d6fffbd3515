import { refreshIdleShops } from '../shops/tokens/refresh-idle-shops.ts';
import { runDueStatePurges } from '../destinations/purge-state.ts';
import type { Platform } from '../platform/platform.ts';
import { MINUTE, SECOND } from '../platform/time.ts';
import { createPeriodicWorker } from '../platform/jobs/periodic.ts';
import type { Worker } from '../platform/jobs/worker.ts';
import { executePrivacyRequests } from '../privacy/execute-requests.ts';
import { expireExports } from '../privacy/exports.ts';
import { eraseLateResponses } from '../privacy/logged-responses.ts';
import { PRIVACY } from '../privacy/requests.ts';
import type { ShopServices } from '../shops/connect.ts';
import { expireInvitations } from './invitations/manage.ts';
import { createSubscriptionWorkers } from './webhooks/subscriptions.ts';

const EXPIRY_BATCH_SIZE = 1000;

/**
 * Erases late responses, expires exports and invitations, and purges the CRM state of removed shops. Expiry is also
 * checked on use, so correctness does not depend on this.
 */
export async function cleanUpExpiredData(
  platform: Pick<Platform, 'db' | 'encryption' | 'clock'>,
  stopping: AbortSignal,
): Promise<void> {
  await eraseLateResponses(platform);
  for (const expireBatch of [expireExports, expireInvitations])
    while (!stopping.aborted && (await expireBatch(platform, EXPIRY_BATCH_SIZE)) === EXPIRY_BATCH_SIZE);
  await runDueStatePurges(platform, stopping);
}

export function createInstallWorkers(services: ShopServices): Worker[] {
  return [
    {
      name: PRIVACY,
      concurrency: 3,
      async listPendingKeys() {
        const requests = await services.db.privacyRequest.findMany({
          where: { finishedAt: null },
          select: { shopId: true },
        });
        return requests.map(({ shopId }) => shopId);
      },
      run: (task) => executePrivacyRequests(services, task),
    },
    createPeriodicWorker('refresh-idle-shops', 10 * SECOND, ({ stopping }) =>
      refreshIdleShops(services, stopping),
    ),
    createPeriodicWorker('clean-up-installs', MINUTE, ({ stopping }) =>
      cleanUpExpiredData(services, stopping),
    ),
    ...createSubscriptionWorkers(services),
  ];
}
