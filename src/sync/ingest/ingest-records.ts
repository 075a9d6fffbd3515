import { publishEvents } from '../../delivery/repository/publish.ts';
import type { SqlTransaction } from '../../platform/database/sql.ts';
import type { InvalidRecord, RecordTimestamps } from '../../shopify/reader.ts';
import {
  decideEvent,
  type EventDecision,
  type DedupeEntry,
  getPostRestoreEventType,
  getEventTypeFromTimestamps,
  type ForwardingPolicy,
} from './decide-event.ts';
import { decideOccurrences, type Outcome } from './decide-occurrences.ts';
import { getCrmRecord, type LedgerRecord, lockLedger, readLedger, writeLedger } from './ledger.ts';
import { emitMilestoneEvents, mayHaveNewMilestones } from '../milestones/emit-events.ts';
import { isDeletedSince, isSuperseded } from '../milestones/state.ts';
import type { PreparedPage, PreparedRecord } from './prepare-records.ts';
import { type Occurrence, buildRecordEvent } from './record-event.ts';
import { writeReportEntries } from './report-entries.ts';
import { filterErasedBuyers } from './erased-buyers.ts';
import { toWithdrawalRecord } from './withdrawal-record.ts';
import type { ActiveRun } from '../runs/active-run.ts';
import { quarantineRecords, releaseFromQuarantine } from '../quarantine.ts';

export interface IngestResult {
  /** The first event of each record that produced any. */
  newOccurrences: Occurrence[];
  duplicates: number;
  setAside: number;
}

/** Decides the non-milestone event and the new ledger entry for `record`, given its current `entry`. */
export type EventDecider = (
  policy: ForwardingPolicy,
  record: PreparedRecord,
  entry: DedupeEntry | undefined,
) => EventDecision;

export const applyDedupeRules: EventDecider = (policy, { timestamps, contentHash }, entry) =>
  decideEvent(policy, timestamps, contentHash, entry);

const mayProduceEvent = (
  policy: ForwardingPolicy,
  timestamps: RecordTimestamps,
  { entry, state }: LedgerRecord,
): boolean =>
  !isDeletedSince(state, timestamps) &&
  !isSuperseded(state) &&
  (getEventTypeFromTimestamps(policy, timestamps, entry) !== undefined ||
    mayHaveNewMilestones(policy, timestamps, state));

/** Returns true if `predicate` holds for the shop's own policy or for that of its CRMs. */
const matchesAnyPolicy = (
  policy: ForwardingPolicy,
  ledgerRecord: LedgerRecord,
  predicate: (policy: ForwardingPolicy, ledgerRecord: LedgerRecord) => boolean,
): boolean =>
  (!policy.crm?.isUnsubscribesOnly && predicate(policy, ledgerRecord)) ||
  (policy.crm !== undefined && predicate(policy.crm, getCrmRecord(ledgerRecord)));

/** Returns true if a record with these `timestamps` must be fetched in full. */
export const needsFullFetch = (
  policy: ForwardingPolicy,
  timestamps: RecordTimestamps,
  ledgerRecord: LedgerRecord = {},
): boolean =>
  matchesAnyPolicy(policy, ledgerRecord, (applied, known) => mayProduceEvent(applied, timestamps, known));

function shouldQuarantine(
  policy: ForwardingPolicy,
  { timestamps }: InvalidRecord,
  ledgerRecord: LedgerRecord,
): boolean {
  const { track, milestonesSince } = policy;
  if (!timestamps) return !ledgerRecord.entry || track === 'changes' || milestonesSince !== undefined;
  // A record last updated before milestonesSince is fetched only to initialize its milestone state.
  const predatesMilestones = milestonesSince && timestamps.updatedAt < milestonesSince;
  return mayProduceEvent(
    predatesMilestones ? { ...policy, milestonesSince: undefined } : policy,
    timestamps,
    ledgerRecord,
  );
}

/** Returns the events for `record` in order, and its new ledger data as `next` if that changed. */
function computeOutcome(
  policy: ForwardingPolicy,
  record: PreparedRecord,
  ledgerRecord: LedgerRecord,
  { decider, backfill }: { decider: EventDecider; backfill: boolean },
): Outcome {
  if (isDeletedSince(ledgerRecord.state, record.timestamps)) return { occurrences: [] };
  const { type, entry, ...eventOptions } = decider(policy, record, ledgerRecord.entry);
  if (!entry && !policy.milestonesSince) return { occurrences: [] };

  const includeHistory = backfill && type !== undefined && !ledgerRecord.entry;
  const { occurrences: milestones, state } = emitMilestoneEvents(policy, record, ledgerRecord.state, {
    includeHistory,
  });
  const postRestoreType = type && getPostRestoreEventType(policy, record.timestamps, type);
  return {
    occurrences: [
      ...(type ? [{ type, record, ...eventOptions }] : []),
      ...(postRestoreType ? [{ type: postRestoreType, record }] : []),
      ...milestones,
    ],
    next: (entry ?? state) && { entry: entry ?? ledgerRecord.entry, state: state ?? ledgerRecord.state },
  };
}

/** Writes the ledger entries, events and deliveries for `records` atomically in `tx`. */
export async function ingestRecords(
  tx: SqlTransaction,
  { services, shop }: ActiveRun,
  policy: ForwardingPolicy,
  records: PreparedPage['records'],
  { bulk, decider = applyDedupeRules }: { bulk: boolean; decider?: EventDecider },
): Promise<IngestResult> {
  const { clock, encryption } = services;
  const stream = { shopId: shop.id, resource: policy.resource };
  await lockLedger(tx, stream);
  const ledger = await readLedger(
    tx,
    stream,
    records.map(({ id }) => id),
  );

  const ledgerUpdates = new Map<string, LedgerRecord>();
  const allOccurrences: Occurrence[] = [];
  const newOccurrences: Occurrence[] = [];
  const invalidRecords = new Map<string, InvalidRecord>();
  let duplicates = 0;
  for (const record of records) {
    const ledgerRecord = ledgerUpdates.get(record.id) ?? ledger.get(record.id) ?? {};
    if ('fault' in record) {
      if (
        matchesAnyPolicy(policy, ledgerRecord, (applied, known) => shouldQuarantine(applied, record, known))
      )
        invalidRecords.set(record.id, record);
      continue;
    }

    const { occurrences, next } = decideOccurrences(
      {
        record,
        syncFrom: shop.syncFrom,
        computeOutcome: (applied, known, backfill) =>
          computeOutcome(applied, record, known, { decider, backfill }),
      },
      policy,
      ledgerRecord,
    );
    if (next) ledgerUpdates.set(record.id, next);
    allOccurrences.push(...occurrences);
    if (occurrences[0]) {
      newOccurrences.push(occurrences[0]);
      invalidRecords.delete(record.id);
    } else if (ledgerRecord.entry ?? getCrmRecord(ledgerRecord).state) duplicates++;
  }

  await writeLedger(tx, stream, ledgerUpdates, { mayExist: ledger.size > 0 });
  await writeReportEntries(
    tx,
    stream,
    records.filter((record) => 'payload' in record),
    policy,
  );
  // A record without an entry stays quarantined, because the backfill that quarantined it may still need to forward
  // it.
  const forwardedIds = [...ledgerUpdates].flatMap(([id, { entry }]) => (entry ? id : []));
  if (forwardedIds.length > 0) await releaseFromQuarantine(tx, stream, forwardedIds);
  // Publish backfill events first, because a record's milestones must follow the update that repairs it.
  for (const isBackfill of [true, false]) {
    const occurrences = allOccurrences.filter((occurrence) => (occurrence.backfill === true) === isBackfill);
    if (occurrences.length === 0) continue;
    const candidates = occurrences.map((occurrence) => ({
      event: buildRecordEvent(
        encryption,
        shop.domain,
        policy.crm?.isUnsubscribesOnly
          ? { ...occurrence, record: toWithdrawalRecord(encryption, occurrence.record) }
          : occurrence,
      ),
      createdAt: occurrence.record.timestamps.createdAt,
    }));
    const events = await filterErasedBuyers(encryption, tx, stream, candidates);
    await publishEvents(services, tx, shop, events, { bulk, backfill: isBackfill });
  }
  await quarantineRecords(tx, stream, [...invalidRecords.values()], {
    since: policy.since,
    now: clock.now(),
  });
  return { newOccurrences, duplicates, setAside: invalidRecords.size };
}
