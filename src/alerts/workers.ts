import { HOUR, MINUTE } from '../platform/time.ts';
import { createPeriodicWorker } from '../platform/jobs/periodic.ts';
import type { Worker } from '../platform/jobs/worker.ts';
import { expireAlerts } from './expiry.ts';
import { sendHeartbeat } from './heartbeat.ts';
import { createReviewWorker } from './incidents/review.ts';
import { SEND_ALERTS } from './messages/enqueue.ts';
import { sendNextMessage } from './messages/send-next.ts';
import { ENVIRONMENT_CHANNEL_ID } from './channels/environment-channel.ts';
import type { AlertServices } from './channels/find-channel.ts';

export function createAlertWorkers(services: AlertServices): Worker[] {
  const { heartbeatUrl } = services.config;
  return [
    createReviewWorker(services),
    createPeriodicWorker('expire-alerts', HOUR, () => expireAlerts(services)),
    {
      name: SEND_ALERTS,
      concurrency: 20,
      // SLACK_WEBHOOK_URL may have been set again while its channel had pending alerts.
      initialKeys: [ENVIRONMENT_CHANNEL_ID],
      listPendingKeys: async () =>
        (await services.db.alertChannel.findMany({ select: { id: true } })).map(({ id }) => id),
      run: (task) => sendNextMessage(services, task),
    },
    ...(heartbeatUrl
      ? [
          createPeriodicWorker('heartbeat', MINUTE, ({ signal }) =>
            sendHeartbeat(services, heartbeatUrl, signal),
          ),
        ]
      : []),
  ];
}
