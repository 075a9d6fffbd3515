import type { Database } from '../../platform/database/prisma.ts';
import type { Platform } from '../../platform/platform.ts';
import { splitIntoChunks } from '../../platform/split-by-size.ts';
import { SECOND } from '../../platform/time.ts';
import { createThrottle, createPeriodicWorker } from '../../platform/jobs/periodic.ts';
import { Lease } from '../../platform/jobs/lease.ts';
import type { Worker } from '../../platform/jobs/worker.ts';
import { enqueueAlerts, type NewAlert } from '../messages/enqueue.ts';
import { listAffectedShops } from './affected-shops.ts';
import { buildIncidentAlert } from './build-incident-alert.ts';
import { applyRule, selectApplicableRules } from './apply-rule.ts';
import { createDestinationRules } from './destination-rules.ts';
import { createRecordRules } from './record-rules.ts';
import { createShopRules } from './shop-rules.ts';
import { WITH_SUBJECT } from './subject.ts';

const REVIEW_QUEUE = 'review-incidents';
const INCIDENT_BATCH_SIZE = 2000;
const EXPENSIVE_RULE_INTERVAL_MS = 15 * SECOND;

type Services = Pick<Platform, 'db' | 'clock' | 'config' | 'queue'>;

/**
 * Reconciles incidents with the stored state. An incident and its alerts commit in one transaction, so each alert
 * is enqueued once.
 */
export async function reviewIncidents(
  services: Services,
  lease: Lease,
  { mayReadManyShops = true } = {},
): Promise<void> {
  const { db, clock, config } = services;
  const now = clock.now();
  const allRules = [
    ...createShopRules(now, config.alertThreshold),
    ...createDestinationRules(now, config.alertThreshold),
    ...createRecordRules(now),
  ];
  const rules = await selectApplicableRules(
    db,
    allRules.filter((rule) => mayReadManyShops || !rule.readsManyShops),
  );
  if (rules.length === 0) return;
  await db.$transaction(async (tx) => {
    await lease.assertHeld(tx);
    for (const rule of rules) {
      const changedIds = await applyRule(tx, rule, now);
      for (const ids of splitIntoChunks(changedIds, INCIDENT_BATCH_SIZE)) {
        const incidents = await tx.incident.findMany({
          where: { id: { in: ids } },
          include: WITH_SUBJECT,
        });
        const alerts: NewAlert[] = [];
        for (const incident of incidents) {
          const alert = buildIncidentAlert(incident, config.publicUrl);
          if (alert) alerts.push({ ...alert, affectedDomains: await listAffectedShops(tx, incident) });
        }
        await enqueueAlerts(services, tx, alerts);
      }
    }
  });
}

export function createReviewWorker(services: Services): Worker {
  const isExpensiveReviewDue = createThrottle(EXPENSIVE_RULE_INTERVAL_MS, services.clock);
  return createPeriodicWorker(REVIEW_QUEUE, SECOND, ({ lease }) =>
    reviewIncidents(services, lease, { mayReadManyShops: isExpensiveReviewDue() }),
  );
}

/**
 * Runs a review immediately. Returns false if a concurrent review holds the lease; that review may have read older
 * state.
 */
export async function tryReviewIncidents(services: Services): Promise<boolean> {
  const lease = await acquireReviewLease(services.db);
  if (lease) await reviewIncidents(services, lease).finally(() => lease.release(0));
  return lease !== null;
}

/** Acquires the lease of the review worker, or returns null if it is held. */
export async function acquireReviewLease(db: Database): Promise<Lease | null> {
  // Acquiring a held lease requests a rerun from its holder, so repeated attempts could prevent its release.
  const activeLeaseCount =
    await db.$executeRaw`SELECT FROM leases WHERE name = ${REVIEW_QUEUE} AND holder IS NOT NULL AND due_at > now()`;
  return activeLeaseCount === 0 ? Lease.acquire(db, REVIEW_QUEUE, 'all') : null;
}
