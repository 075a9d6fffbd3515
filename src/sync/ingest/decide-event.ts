import type { RecordEventType } from '../../events/event.ts';
import type { LedgerEntry, Resource, Track } from '../../platform/database/prisma.ts';
import { addMilliseconds } from '../../platform/time.ts';
import type { TimeRange, RecordTimestamps } from '../../shopify/reader.ts';
import { getFirstHashPart, getMappingTag, splitHashParts } from './content-hash.ts';
import type { CrmPolicy } from '../policies.ts';

/** The limits on what a run may forward. */
export interface ForwardingPolicy {
  resource: Resource;
  track: Track;
  /** Records from before this time are not forwarded. */
  since: Date;
  /** A checkout whose `updatedAt` is before this time counts as abandoned. */
  abandonedBefore: Date;
  /** The run's start time on Shopify's clock. Every record in the run was fetched at or after it. */
  now: Date;
  /** Milestone events are emitted from this time on. Undefined if milestones are disabled. */
  milestonesSince?: Date;
  /** Set after a database restore: events sent within this range may be missing from the ledger. */
  restoreGap?: TimeRange & { abandonAfterMs: number };
  /** The second policy that applies if the shop has a CRM. */
  crm?: CrmPolicy;
}

export type DedupeEntry = Pick<LedgerEntry, 'version' | 'contentHashes' | 'recovered'>;

/** The event type to emit and the ledger entry to write. Both are optional. */
export interface EventDecision {
  type?: RecordEventType;
  entry?: DedupeEntry;
  /** Makes the event id differ from that of an earlier event with the same version and content hash. */
  variant?: string;
  /** True if the record's earlier event can only have come from a backfill. */
  backfill?: boolean;
}

const EVENT_TYPE_PREFIXES = { orders: 'order', customers: 'customer', checkouts: 'checkout' } as const;

export const getUpdatedEventType = (resource: Resource): RecordEventType =>
  `${EVENT_TYPE_PREFIXES[resource]}.updated`;

/**
 * Returns true if an event possible from `earliestEventAt` on may have been sent within `restoreGap`, before the
 * record's last update.
 */
const mayPrecedeRestore = (
  { restoreGap }: ForwardingPolicy,
  earliestEventAt: Date,
  { updatedAt }: RecordTimestamps,
): boolean =>
  restoreGap !== undefined &&
  earliestEventAt <= restoreGap.to &&
  earliestEventAt < updatedAt &&
  updatedAt >= restoreGap.from;

/**
 * Subtracts 1 ms because Shopify's timestamps have second precision: a checkout can be abandoned and updated within
 * one second.
 */
const mayHaveBeenAbandoned = (policy: ForwardingPolicy, timestamps: RecordTimestamps): boolean =>
  mayPrecedeRestore(
    policy,
    addMilliseconds(timestamps.createdAt, (policy.restoreGap?.abandonAfterMs ?? 0) - 1),
    timestamps,
  );

const isRecoveryReportable = (
  { track, milestonesSince }: ForwardingPolicy,
  { completedAt }: RecordTimestamps,
): boolean =>
  completedAt !== null && (track === 'changes' || (!!milestonesSince && completedAt >= milestonesSince));

/**
 * Returns true if the record predates `policy.since`, so that only a backfill with an earlier start forwards it. A
 * checkout counts from when it became abandoned.
 */
export const isBeforeSyncStart = (
  { resource, track, since, now, abandonedBefore }: ForwardingPolicy,
  { createdAt, updatedAt }: RecordTimestamps,
): boolean =>
  resource === 'checkouts'
    ? addMilliseconds(updatedAt, now.getTime() - abandonedBefore.getTime()) < since
    : createdAt < since && (track === 'new' || updatedAt < since);

function getFirstEventType(
  policy: ForwardingPolicy,
  timestamps: RecordTimestamps,
): RecordEventType | undefined {
  const { resource, since, abandonedBefore } = policy;
  if (isBeforeSyncStart(policy, timestamps)) return undefined;
  if (resource === 'checkouts') {
    if (isRecoveryReportable(policy, timestamps) && mayHaveBeenAbandoned(policy, timestamps))
      return 'checkout.recovered';
    return !timestamps.completedAt && timestamps.updatedAt < abandonedBefore
      ? 'checkout.abandoned'
      : undefined;
  }
  return timestamps.createdAt >= since
    ? `${EVENT_TYPE_PREFIXES[resource]}.created`
    : getUpdatedEventType(resource);
}

/** Returns the event type implied by `timestamps` and the ledger `entry`, without comparing content. */
export function getEventTypeFromTimestamps(
  policy: ForwardingPolicy,
  timestamps: RecordTimestamps,
  entry: DedupeEntry | undefined,
): RecordEventType | undefined {
  if (!entry) return getFirstEventType(policy, timestamps);
  if (timestamps.updatedAt < entry.version) return undefined;
  if (!entry.recovered && isRecoveryReportable(policy, timestamps)) return 'checkout.recovered';
  const isNewer = timestamps.updatedAt > entry.version && timestamps.updatedAt >= policy.since;
  return isNewer && policy.track === 'changes' ? getUpdatedEventType(policy.resource) : undefined;
}

/** Applies the deduplication rules to one record. `contentHash` is the result of `computeContentHash`. */
export function decideEvent(
  policy: ForwardingPolicy,
  timestamps: RecordTimestamps,
  contentHash: string,
  entry: DedupeEntry | undefined,
): EventDecision {
  const isSameSecond = entry?.version.getTime() === timestamps.updatedAt.getTime();
  const knownParts = entry && isSameSecond ? splitHashParts(entry.contentHashes) : [];
  const newParts = splitHashParts(contentHash).filter((part) => !knownParts.includes(part));
  const nextEntry = {
    version: timestamps.updatedAt,
    contentHashes: [...knownParts, ...newParts].join(' '),
    recovered: Boolean(entry?.recovered) || timestamps.completedAt !== null,
  };
  const type = getEventTypeFromTimestamps(policy, timestamps, entry);
  if (type) return { type, entry: nextEntry };
  if (policy.track === 'new' || !isSameSecond || newParts.length === 0) return {};
  // A completed checkout never reopens in Shopify, so this is a stale copy from the same second.
  if (nextEntry.recovered && !timestamps.completedAt) return {};
  // A different API or mapping hashes the same record differently, so its first hash is only stored as a baseline.
  const changedParts = newParts.filter((part) =>
    knownParts.some((knownPart) => getMappingTag(knownPart) === getMappingTag(part)),
  );
  if (changedParts.length === 0) return { entry: nextEntry };
  // The event id derives from the first part of contentHash. If that part is unchanged, variant makes the id unique.
  const variant = newParts.includes(getFirstHashPart(contentHash)) ? undefined : changedParts.join(' ');
  return { type: getUpdatedEventType(policy.resource), entry: nextEntry, variant };
}

/**
 * Returns the `*.updated` type to emit in addition to `type` after a restore, if one is needed. A one-time event
 * has the same id regardless of its payload, so if it was sent before the restore, the CRM discards the duplicate
 * and any later change in it. Milestones need no such event: each later change is a separate milestone or an
 * update.
 */
export function getPostRestoreEventType(
  policy: ForwardingPolicy,
  timestamps: RecordTimestamps,
  type: RecordEventType,
): RecordEventType | undefined {
  if (policy.track === 'new' || type.endsWith('.updated')) return undefined;
  const mayHideChange =
    type === 'checkout.abandoned'
      ? mayHaveBeenAbandoned(policy, timestamps)
      : mayPrecedeRestore(policy, timestamps.completedAt ?? timestamps.createdAt, timestamps);
  return mayHideChange ? getUpdatedEventType(policy.resource) : undefined;
}
