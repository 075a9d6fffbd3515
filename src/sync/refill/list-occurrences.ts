// Decides which events a refill sends for a record.
import { filterList } from '../../destinations/view.ts';
import { getEventTypes, type RecordEventType } from '../../events/event.ts';
import type { Destination, Resource, Stream } from '../../platform/database/prisma.ts';
import { getUpdatedEventType } from '../ingest/decide-event.ts';
import type { LedgerRecord } from '../ingest/ledger.ts';
import type { PreparedRecord } from '../ingest/prepare-records.ts';
import type { Occurrence } from '../ingest/record-event.ts';
import { toWithdrawalRecord } from '../ingest/withdrawal-record.ts';
import { emitMilestoneEvents } from '../milestones/emit-events.ts';
import type { ActiveRun } from '../runs/active-run.ts';
import { getStableCutoff } from '../windows.ts';

export interface RefillTarget {
  destination: Destination;
  resource: Resource;
  /** True if the records are sent as `*.updated` instead of with their creation type. */
  isUpdate: boolean;
}

/** Returns true if the destination's `events` include any type of `resource`. */
export function acceptsResource({ events }: Destination, resource: Resource): boolean {
  const listedTypes = filterList.parse(events);
  return getEventTypes(resource).some((type) => listedTypes?.includes(type) ?? true);
}

/** Returns the type that states the checkout's current status, or undefined if it was never abandoned. */
function getCheckoutType(
  { shop }: ActiveRun,
  stream: Stream | undefined,
  { timestamps }: PreparedRecord,
  { entry }: LedgerRecord,
): RecordEventType | undefined {
  if (timestamps.completedAt) return entry && 'checkout.recovered';
  // Polls forward the checkouts from `cutoff` on as live events, whose flows an earlier write would suppress.
  const cutoff = stream?.cutoff ?? getStableCutoff(shop, 'checkouts', shop.syncFrom);
  return entry || timestamps.updatedAt < cutoff ? 'checkout.abandoned' : undefined;
}

/** Returns the events of `record` for the target's destination, in order. */
export function listOccurrences(
  activeRun: ActiveRun,
  { destination, resource, isUpdate }: RefillTarget,
  record: PreparedRecord,
  ledgerRecord: LedgerRecord,
): Occurrence[] {
  const { services, shop, run } = activeRun;
  const updatedType = getUpdatedEventType(resource);
  const listedTypes = filterList.parse(destination.events);
  const isListed = ({ type }: Occurrence): boolean => listedTypes?.includes(type) ?? true;

  if (
    resource === 'customers' &&
    !(shop.resources.includes(resource) && acceptsResource(destination, resource))
  ) {
    // A refresh has selected contacts that the CRM holds, for which `neither` may also end a subscription.
    const hasWithdrawal = record.progress?.consents.some(({ status }) =>
      run.isRefresh ? status !== 'subscribed' : status === 'unsubscribed',
    );
    return destination.isCrm && hasWithdrawal
      ? [{ type: updatedType, record: toWithdrawalRecord(services.encryption, record) }]
      : [];
  }
  const update: Occurrence = { type: updatedType, record };
  if (run.isRefresh) return [update];

  const stream = shop.streams.find((candidate) => candidate.resource === resource);
  const recordType = isUpdate ? updatedType : resource === 'orders' ? 'order.created' : 'customer.created';
  const type =
    resource === 'checkouts' ? getCheckoutType(activeRun, stream, record, ledgerRecord) : recordType;
  if (!type) return [];
  const policy = { ...activeRun.getPolicy(resource), milestonesSince: shop.syncFrom };
  const milestones =
    destination.isCrm || shop.milestones
      ? emitMilestoneEvents(policy, record, undefined, { includeHistory: true }).occurrences
      : [];
  const occurrences = [{ type, record }, ...milestones].filter(isListed);
  // A CRM writes the whole record from any one event. Its sender decides on an update that `events` lacks.
  if (destination.isCrm) return [occurrences[0] ?? update];
  if (type === 'checkout.recovered' && shop.track === 'new' && !shop.milestones) return [];
  return occurrences.length === 0 && shop.track === 'changes' ? [update].filter(isListed) : occurrences;
}
