import { maxDate } from '../../platform/time.ts';
import type { RecordTimestamps } from '../../shopify/reader.ts';
import type { ForwardingPolicy } from '../ingest/decide-event.ts';
import type { PreparedRecord } from '../ingest/prepare-records.ts';
import type { Occurrence } from '../ingest/record-event.ts';
import {
  formatConsentMark,
  getConsentEventType,
  buildConsentVariant,
  mayHideReversal,
  getStoredConsent,
} from './consent.ts';
import { isVersionComplete, type MilestoneMarks, type MilestoneState, serializeMarks } from './state.ts';

/** Makes sweeps fetch the order again, because a pending refund may succeed without a change of `updatedAt`. */
const ZERO_REFUND_MARK = 'zero-refund';

/** Returns true if a record with this `updatedAt` must be fetched to check its milestones. */
export function mayHaveNewMilestones(
  { resource, milestonesSince }: ForwardingPolicy,
  { updatedAt }: RecordTimestamps,
  state: MilestoneState | undefined,
): boolean {
  if (!milestonesSince || (resource !== 'orders' && resource !== 'customers')) return false;
  if (!state || updatedAt > state.version) return true;
  return (
    updatedAt >= state.version &&
    (!isVersionComplete(state) || state.readAt < milestonesSince || state.marks.has(ZERO_REFUND_MARK))
  );
}

/**
 * Returns true if a newly observed milestone occurred at or after `since`. `lastAbsentAt` is when the record was
 * last read without it.
 */
function hasOccurredSince(
  since: Date,
  timestamps: RecordTimestamps,
  occurredAt: Date | null,
  lastAbsentAt: Date | undefined,
): boolean {
  if (timestamps.createdAt >= since || (occurredAt && occurredAt >= since)) return true;
  if (timestamps.updatedAt < since || !lastAbsentAt) return false;
  // A milestone without a timestamp is attributed to the latest update.
  return lastAbsentAt >= since || occurredAt === null;
}

function canUpdateState(
  { milestonesSince, now }: ForwardingPolicy,
  { updatedAt }: RecordTimestamps,
  state?: MilestoneState,
): boolean {
  const isFinal = isVersionComplete({ version: updatedAt, readAt: now });
  // Milestones may have been enabled since this run started, and it must not mark later milestones as skipped.
  if (!milestonesSince && !isFinal) return false;
  if (!state || updatedAt > state.version) return true;
  return updatedAt >= state.version && (isFinal || !isVersionComplete(state));
}

/**
 * Returns the milestone events for `record` in order, and its new `state` if that changed. `includeHistory`
 * includes every milestone that was not emitted yet, regardless of its time.
 */
export function emitMilestoneEvents(
  policy: ForwardingPolicy,
  record: PreparedRecord,
  state: MilestoneState | undefined,
  { includeHistory }: { includeHistory: boolean },
): { occurrences: Occurrence[]; state?: MilestoneState } {
  const { timestamps, progress } = record;
  const since = policy.milestonesSince;
  const occurrences: Occurrence[] = [];
  if (!progress || !canUpdateState(policy, timestamps, state)) return { occurrences };

  const marks: MilestoneMarks = new Map(state?.marks);
  const isUnprocessed = (mark: string): boolean => !marks.has(mark) || (includeHistory && !marks.get(mark));
  const shouldEmit = (occurredAt: Date | null, lastAbsentAt: Date | undefined): boolean =>
    since !== undefined && (includeHistory || hasOccurredSince(since, timestamps, occurredAt, lastAbsentAt));

  for (const { type, mark, at, refund } of progress.orderMilestones) {
    if (!isUnprocessed(mark)) continue;
    marks.set(mark, shouldEmit(at, state?.readAt));
    if (marks.get(mark))
      occurrences.push({ type, record, ...(refund && { variant: ` ${refund.id}`, detail: { refund } }) });
  }

  if (progress.hasZeroRefund) marks.set(ZERO_REFUND_MARK, false);
  else marks.delete(ZERO_REFUND_MARK);

  for (const consent of progress.consents) {
    const storedConsent = getStoredConsent(state, consent);
    const isSameStatus = storedConsent?.status === consent.status;
    if (isSameStatus && !isUnprocessed(storedConsent.mark) && !mayHideReversal(policy, consent, state))
      continue;
    const type = getConsentEventType(consent, storedConsent);
    const isEmitted = type !== undefined && shouldEmit(consent.at, storedConsent && state?.readAt);
    if (storedConsent) marks.delete(storedConsent.mark);
    marks.set(formatConsentMark(consent, (storedConsent?.changes ?? 0) + 1), isEmitted);
    if (!isEmitted) continue;
    const variant = buildConsentVariant(
      consent,
      timestamps,
      storedConsent && state && { ...storedConsent, version: state.version },
    );
    occurrences.push({ type, record, variant, detail: { channel: consent.channel } });
  }

  const isSameVersion = state !== undefined && timestamps.updatedAt <= state.version;
  if (
    isSameVersion &&
    !mayHaveNewMilestones(policy, timestamps, state) &&
    serializeMarks(marks) === serializeMarks(state.marks)
  )
    return { occurrences };
  const readAt = isSameVersion ? maxDate(state.readAt, policy.now) : policy.now;
  return {
    occurrences,
    state: { marks, version: timestamps.updatedAt, readAt, createdAt: timestamps.createdAt },
  };
}
