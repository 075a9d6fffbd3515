import { CRM_AUDIENCE, MILESTONE_TYPES } from '../../events/event.ts';
import { DAY, HOUR } from '../../platform/time.ts';
import type { CrmPolicy } from '../policies.ts';
import type { ForwardingPolicy } from './decide-event.ts';
import { getCrmRecord, type LedgerRecord } from './ledger.ts';
import type { PreparedRecord } from './prepare-records.ts';
import type { Occurrence } from './record-event.ts';

/** The events of one record in order, and its new ledger data as `next` if that changed. */
export interface Outcome {
  occurrences: Occurrence[];
  next?: LedgerRecord;
}

/** Applies one policy to the record. `backfill` also emits the milestones that precede `milestonesSince`. */
type ComputeOutcome = (policy: ForwardingPolicy, ledgerRecord: LedgerRecord, backfill: boolean) => Outcome;

interface DecisionContext {
  record: PreparedRecord;
  syncFrom: Date;
  computeOutcome: ComputeOutcome;
}

const isSameEvent = (first: Occurrence, second: Occurrence): boolean =>
  first.type === second.type && first.variant === second.variant;

/**
 * Returns true if the order was placed long before Shopify created it, as in an import from another platform. An
 * offline point of sale lags by hours, so a lag under a day counts only if the order was placed before `syncFrom`.
 */
function isImported({ processedAt, timestamps }: PreparedRecord, syncFrom: Date): boolean {
  if (!processedAt) return false;
  return timestamps.createdAt.getTime() - processedAt.getTime() > (processedAt < syncFrom ? HOUR : DAY);
}

/** Applies `policy`, and marks as history each event that a poll would not have emitted as live. */
function applyPolicy(
  { record, syncFrom, computeOutcome }: DecisionContext,
  policy: ForwardingPolicy,
  ledgerRecord: LedgerRecord,
): Outcome & { polled: Occurrence[] } {
  const polledOutcome = computeOutcome({ ...policy, since: syncFrom }, ledgerRecord, false);
  const polled = polledOutcome.occurrences;
  const isPolled = (occurrence: Occurrence): boolean =>
    polled.some((other) => isSameEvent(other, occurrence));
  const backfillOutcome = policy.since < syncFrom ? computeOutcome(policy, ledgerRecord, true) : undefined;
  const [firstOccurrence] = backfillOutcome?.occurrences ?? [];
  const { occurrences, next } =
    backfillOutcome && firstOccurrence && !isPolled(firstOccurrence) ? backfillOutcome : polledOutcome;
  const isImport = !ledgerRecord.entry && isImported(record, syncFrom);
  return {
    occurrences: occurrences.map((occurrence) =>
      isImport || !isPolled(occurrence) ? { ...occurrence, backfill: true } : occurrence,
    ),
    next,
    polled,
  };
}

/** Returns the events that CRMs need in addition to `shared`, and their new ledger data. */
function decideCrmOccurrences(
  context: DecisionContext,
  policy: CrmPolicy,
  ledgerRecord: LedgerRecord,
  shared: Occurrence[],
): Outcome {
  const { timestamps } = context.record;
  const { occurrences, next, polled } = applyPolicy(context, policy, ledgerRecord);
  // A CRM takes no subscription from history, so a backfill must not replace the update that a poll would have sent.
  const liveUpdates = polled.filter(
    (occurrence) =>
      occurrence.type === 'customer.updated' && !occurrences.some((other) => isSameEvent(other, occurrence)),
  );
  // A milestone has the same data as the update that it accompanies, so only a CRM that lists its type needs it.
  const isNeeded = ({ type }: Occurrence): boolean =>
    policy.isUnsubscribesOnly
      ? type === 'customer.unsubscribed'
      : !MILESTONE_TYPES.includes(type) || policy.listedTypes.includes(type);
  const isOldOrder =
    policy.resource === 'orders' && !ledgerRecord.entry && timestamps.createdAt < context.syncFrom;
  const wasPassedOver = policy.liveFrom !== undefined && timestamps.updatedAt < policy.liveFrom;
  // History is published first, and would suppress the flows of a live event with the same data.
  const isHistory = (isOldOrder || wasPassedOver) && shared.every(({ backfill }) => backfill);
  return {
    occurrences: [...occurrences, ...liveUpdates]
      .filter((occurrence) => isNeeded(occurrence) && !shared.some((other) => isSameEvent(other, occurrence)))
      .map((occurrence) => ({ ...occurrence, audience: CRM_AUDIENCE, ...(isHistory && { backfill: true }) })),
    next,
  };
}

/** Returns the events of a record for all destinations, followed by those for CRMs alone. */
export function decideOccurrences(
  context: DecisionContext,
  policy: ForwardingPolicy,
  ledgerRecord: LedgerRecord,
): Outcome {
  const { crm: crmPolicy } = policy;
  const shared: Outcome = crmPolicy?.isUnsubscribesOnly
    ? { occurrences: [] }
    : applyPolicy(context, policy, ledgerRecord);
  const crm =
    crmPolicy && decideCrmOccurrences(context, crmPolicy, getCrmRecord(ledgerRecord), shared.occurrences);
  return {
    occurrences: [...shared.occurrences, ...(crm?.occurrences ?? [])],
    next: (shared.next ?? crm?.next) && {
      ...ledgerRecord,
      ...shared.next,
      crm: crm?.next ?? ledgerRecord.crm,
    },
  };
}
