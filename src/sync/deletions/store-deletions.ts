import { publishEvents } from '../../delivery/repository/publish.ts';
import { CRM_AUDIENCE } from '../../events/event.ts';
import type { Transaction } from '../../platform/database/prisma.ts';
import { DAY, maxDate, addMilliseconds } from '../../platform/time.ts';
import type { DeletableResource } from '../../shopify/missing-records.ts';
import type { ForwardingPolicy } from '../ingest/decide-event.ts';
import type { MilestoneState } from '../milestones/state.ts';
import {
  getCrmRecord,
  type LedgerRecord,
  lockLedger,
  readLedger,
  wasSent,
  writeLedger,
} from '../ingest/ledger.ts';
import { buildDeletionEvent } from '../ingest/record-event.ts';
import { markOrdersDeleted } from '../ingest/report-entries.ts';
import type { ActiveRun } from '../runs/active-run.ts';

export interface Deletion {
  id: string;
  /** The record was deleted between `from` and `to`. If `from` is null, the ledger's `readAt` is used. */
  from: Date | null;
  to: Date;
  mergedInto?: string | null;
}

function wasForwarded(
  { restoreGap }: ForwardingPolicy,
  { from }: Deletion,
  ledgerRecord: LedgerRecord,
): boolean {
  if (wasSent(ledgerRecord)) return true;
  // A restore may have lost the ledger entry, and a deleted record cannot be fetched again.
  return !!restoreGap && !!from && from >= restoreGap.from && from < addMilliseconds(restoreGap.to, DAY);
}

/**
 * Returns the state after `deletion` and whether it produces an event, or undefined if `policy` changes nothing. It
 * produces none if it precedes `milestonesSince`, or if no event was sent for the record.
 */
function applyDeletion(
  policy: ForwardingPolicy,
  deletion: Deletion,
  ledgerRecord: LedgerRecord,
): { state: MilestoneState; shouldEmit: boolean } | undefined {
  const { milestonesSince: since, now } = policy;
  const { state } = ledgerRecord;
  const marks = new Map(state?.marks);
  // A merge is still emitted after a deletion, because it adds mergedInto.
  const mark = deletion.mergedInto ? 'merged' : 'deleted';
  if (!since || marks.get('merged') || marks.get(mark)) return undefined;
  const existedAt = deletion.from ?? state?.readAt;
  const shouldEmit = !!existedAt && existedAt >= since && wasForwarded(policy, deletion, ledgerRecord);
  if (!shouldEmit && marks.has(mark)) return undefined;
  marks.set(mark, shouldEmit);
  const version = maxDate(deletion.to, state?.version ?? deletion.to);
  return { state: { marks, version, readAt: now, createdAt: state?.createdAt ?? null }, shouldEmit };
}

/** Emits one event per deletion: for all destinations if the shop's `milestones` allow it, otherwise for its CRMs. */
export async function storeDeletions(
  tx: Transaction,
  activeRun: ActiveRun,
  resource: DeletableResource,
  deletions: Deletion[],
): Promise<void> {
  const { services, shop } = activeRun;
  const policy = activeRun.getPolicy(resource);
  if (deletions.length === 0) return;
  const stream = { shopId: shop.id, resource };
  await lockLedger(tx, stream);
  if (resource === 'orders') await markOrdersDeleted(tx, shop.id, deletions);
  const ledger = await readLedger(
    tx,
    stream,
    deletions.map(({ id }) => id),
  );

  const ledgerUpdates = new Map<string, LedgerRecord>();
  const events = [];
  for (const deletion of deletions) {
    const ledgerRecord = ledgerUpdates.get(deletion.id) ?? ledger.get(deletion.id) ?? {};
    const shared = applyDeletion(policy, deletion, ledgerRecord);
    const crm = policy.crm && applyDeletion(policy.crm, deletion, getCrmRecord(ledgerRecord));
    if (!shared && !crm) continue;
    ledgerUpdates.set(deletion.id, {
      ...ledgerRecord,
      ...(shared && { state: shared.state }),
      ...(crm && { crm: { ...ledgerRecord.crm, state: crm.state } }),
    });
    if (!shared?.shouldEmit && !crm?.shouldEmit) continue;
    const createdAt = getCrmRecord(ledgerRecord).state?.createdAt ?? null;
    const audience = shared?.shouldEmit ? undefined : CRM_AUDIENCE;
    events.push(
      buildDeletionEvent(services.encryption, shop.domain, resource, deletion, createdAt, audience),
    );
  }
  await writeLedger(tx, stream, ledgerUpdates, { mayExist: true });
  activeRun.addCounts({ fresh: await publishEvents(services, tx, shop, events, { bulk: false }) });
}
