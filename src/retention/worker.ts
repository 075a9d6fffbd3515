import type { Platform } from '../platform/platform.ts';
import { HOUR, MINUTE } from '../platform/time.ts';
import type { Worker } from '../platform/jobs/worker.ts';
import { sendExpiryWarnings } from './expiry-warnings.ts';
import { purgeExpiredData } from './purge.ts';

/**
 * Creates a worker with two keys, so that a long purge delays no warning. Expiry is enforced at each use, not by
 * this worker.
 */
export const createRetentionWorker = (platform: Platform): Worker => ({
  name: 'lifetimes',
  concurrency: 2,
  initialKeys: ['ends', 'purge'],
  async run({ key, stopping, signal }) {
    const [batches, resumeInMs] =
      key === 'ends' ? [sendExpiryWarnings(platform), MINUTE] : [purgeExpiredData(platform), HOUR];
    while (!(await batches.next()).done) if (stopping.aborted || signal.aborted) return { resumeInMs: 0 };
    return { resumeInMs };
  },
});
