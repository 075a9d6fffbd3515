import type { Shop, Stream } from '../../platform/database/prisma.ts';
import { getErrorFix, ERROR_FIXES, SWEEP_FIX } from '../../shopify/errors.ts';
import { findInactivityCause, type InactivityCause } from '../../shops/activity.ts';
import type { ShopStatus } from './statuses.ts';
import { WRITE_FAILURE_FIX, type WriteFailure } from '../../platform/database/write-monitor.ts';

type Explanation = [reason: string | null, fix: string | null];

const INACTIVITY_EXPLANATIONS: Record<InactivityCause, Explanation> = {
  uninstalled: [
    'The merchant uninstalled the app',
    'Have the merchant install it again, or remove the shop.',
  ],
  paused: ['Polling is paused', 'Resume the shop. It then catches up from where it stopped.'],
  not_started: ['Polling has not started yet', null],
  ended: ['Polling has reached its end time', 'Clear or move the end time to go on.'],
};

/** Returns the reason for `status` and the suggested fix. */
export function explainStatus(
  { status, writeFailure }: { status: ShopStatus; writeFailure: WriteFailure | null },
  shop: Shop & { reconnectUrl: string | null },
  streams: Stream[],
  now: Date,
): Explanation {
  switch (status) {
    case 'uninstalled':
      return INACTIVITY_EXPLANATIONS.uninstalled;
    case 'reconnect':
      return [
        "Shopify rejects the shop's credentials (HTTP 401)",
        shop.reconnectUrl
          ? `Have the merchant open ${shop.reconnectUrl} to reconnect the shop.`
          : ERROR_FIXES.unauthorized,
      ];
    case 'paused':
      return INACTIVITY_EXPLANATIONS[findInactivityCause(shop, now) ?? 'ended'];
    case 'failing': {
      if (writeFailure) return [`Database writes fail: ${writeFailure}`, WRITE_FAILURE_FIX];
      const failingStream = streams.find(({ errorCode }) => errorCode && errorCode !== 'throttled');
      if (failingStream) return [failingStream.error, getErrorFix(failingStream.errorCode)];
      const sweepFailedStream = streams.find(({ sweepError }) => sweepError);
      return [
        sweepFailedStream
          ? `Sweeps of ${sweepFailedStream.resource} fail: ${sweepFailedStream.sweepError}`
          : null,
        SWEEP_FIX,
      ];
    }
    case 'throttled':
      return ['Shopify is throttling requests', ERROR_FIXES.throttled];
    case 'late':
      return [
        'A poll was due over 5 minutes ago and none has succeeded since',
        'Check that a worker is running and has free capacity. The status clears automatically once a shop has processed its backlog.',
      ];
    case 'incomplete':
      return ['Records that were set aside have reached no destination', 'Retry them under Runs, Set aside.'];
    case 'new':
      return ['Waiting for the first poll', null];
    case 'healthy':
      return [null, null];
  }
}
