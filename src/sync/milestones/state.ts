import type { RecordTimestamps } from '../../shopify/reader.ts';

/** Maps each milestone key to true if its event was emitted, or false if it was skipped. */
export type MilestoneMarks = Map<string, boolean>;

/** The milestone state of an order or a customer in the ledger. Also maintained while milestones are disabled. */
export interface MilestoneState {
  marks: MilestoneMarks;
  /** The `updatedAt` of the version that `marks` came from. For a deleted record, the deletion time. */
  version: Date;
  /** A lower bound on when that version was fetched, on Shopify's clock. */
  readAt: Date;
  createdAt: Date | null;
}

const SKIPPED_PREFIX = '-';

export const serializeMarks = (marks: MilestoneMarks): string =>
  [...marks].map(([mark, isEmitted]) => (isEmitted ? mark : SKIPPED_PREFIX + mark)).join(' ');

export const parseMarks = (text: string): MilestoneMarks =>
  new Map(
    text
      .split(' ')
      .filter(Boolean)
      .map((token) => (token.startsWith(SKIPPED_PREFIX) ? [token.slice(1), false] : [token, true])),
  );

/** A PostgreSQL regex that matches a `deleted` or `merged` mark in the output of `serializeMarks`. */
export const DELETED_MARK_PATTERN = `(^| )${SKIPPED_PREFIX}?(deleted|merged)( |$)`;

/**
 * Returns true if the record was deleted at or after `updatedAt`. A response can be in flight during the deletion.
 */
export const isDeletedSince = (state: MilestoneState | undefined, { updatedAt }: RecordTimestamps): boolean =>
  state !== undefined &&
  (state.marks.has('deleted') || state.marks.has('merged')) &&
  updatedAt <= state.version;

const SUPERSEDED_MARK = 'superseded';

/** Creates the state of a checkout that is never abandoned, because its buyer has placed an order since. */
export const createSupersededState = (
  { createdAt, updatedAt }: RecordTimestamps,
  readAt: Date,
): MilestoneState => ({ marks: new Map([[SUPERSEDED_MARK, false]]), version: updatedAt, readAt, createdAt });

export const isSuperseded = (state: MilestoneState | undefined): boolean =>
  state?.marks.has(SUPERSEDED_MARK) ?? false;

/**
 * Returns true if `readAt` is after `version`. Timestamps have second precision, so a read within that second can
 * miss edits.
 */
export const isVersionComplete = ({ version, readAt }: Pick<MilestoneState, 'version' | 'readAt'>): boolean =>
  readAt > version;
