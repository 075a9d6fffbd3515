import type { RecordEventType } from '../../events/event.ts';
import type { RecordTimestamps } from '../../shopify/reader.ts';
import type { ForwardingPolicy } from '../ingest/decide-event.ts';
import { type ChannelConsent, CONSENT_STATUSES } from './progress.ts';
import type { MilestoneState } from './state.ts';

// Consent can change any number of times, so each channel has one mark, `channel:status:changes`, which each change
// replaces.

export interface StoredConsent {
  mark: string;
  status: ChannelConsent['status'];
  changes: number;
}

const encodeStatus = (status: ChannelConsent['status'], shift: number): string =>
  String((CONSENT_STATUSES.indexOf(status) + shift) % CONSENT_STATUSES.length);

export const formatConsentMark = ({ channel, status, shift }: ChannelConsent, changes: number): string =>
  `${channel}:${encodeStatus(status, shift)}:${changes}`;

export function getStoredConsent(
  state: MilestoneState | undefined,
  { channel, shift }: ChannelConsent,
): StoredConsent | undefined {
  const mark = state?.marks.keys().find((name) => name.startsWith(`${channel}:`));
  const [, code, changes] = mark?.split(':') ?? [];
  const status = CONSENT_STATUSES.find((candidate) => encodeStatus(candidate, shift) === code);
  return mark && status ? { mark, status, changes: Number(changes) } : undefined;
}

/** Returns the event type for a consent status. Any transition away from `subscribed` counts as an unsubscribe. */
export function getConsentEventType(
  { status }: ChannelConsent,
  storedConsent?: StoredConsent,
): RecordEventType | undefined {
  if (status !== 'neither') return `customer.${status}`;
  return storedConsent?.status === 'subscribed' ? 'customer.unsubscribed' : undefined;
}

/**
 * Returns true if consent may have changed and reverted without the ledger recording the first change: while
 * milestones were disabled, or within `restoreGap`.
 */
export function mayHideReversal(
  { milestonesSince: since, restoreGap }: ForwardingPolicy,
  { at }: ChannelConsent,
  state?: MilestoneState,
): boolean {
  if (!state || !at || at <= state.version) return false;
  if (since && state.readAt < since && at >= since) return true;
  return !!restoreGap && state.readAt <= restoreGap.to && at >= restoreGap.from;
}

/**
 * Returns the event id suffix that identifies a consent change. Prefers the change's timestamp, which is stable
 * across a restore.
 */
export function buildConsentVariant(
  { channel, at }: ChannelConsent,
  { createdAt, updatedAt }: RecordTimestamps,
  previous: { version: Date; changes: number } | undefined,
): string {
  const formatVariant = (time: Date): string => ` ${channel} ${time.getTime()}`;
  if (!previous) return formatVariant(at ?? createdAt);
  if (at && at > previous.version && at <= updatedAt) return formatVariant(at);
  return updatedAt > previous.version
    ? formatVariant(updatedAt)
    : `${formatVariant(updatedAt)} ${previous.changes}`;
}
