import type { EncryptionService } from '../../platform/crypto/encryption-service.ts';
import type { Abandonment } from '../../platform/database/prisma.ts';
import type { SqlTransaction } from '../../platform/database/sql.ts';
import { addMilliseconds, SECOND } from '../../platform/time.ts';
import { getBuyerIdentity, type OrderSummary, toOrderSummary } from '../../shopify/order-summaries.ts';
import type { CheckoutData, OrderData } from '../../shopify/records.ts';
import {
  type ForwardingPolicy,
  getEventTypeFromTimestamps,
  isBeforeSyncStart,
} from '../ingest/decide-event.ts';
import { type LedgerRecord, readLedger, writeLedger } from '../ingest/ledger.ts';
import { decryptRecordData, type PreparedPage, type PreparedRecord } from '../ingest/prepare-records.ts';
import { createSupersededState, isSuperseded } from '../milestones/state.ts';
import type { ActiveRun } from '../runs/active-run.ts';
import {
  buildReportOnlyAbandonment,
  computeBuyerKeys,
  findFirstOrder,
  findOpenAbandonments,
  getStoredRecovery,
  insertAbandonments,
  linkOrders,
  markAbandonmentsForwarded,
  type Recovery,
  RECOVERY_PERIOD_MS,
  saveRecovery,
  toRecovery,
  toRecoveryColumns,
} from './abandonments.ts';
import { findBuyerOrders, findOwnOrder } from './find-orders.ts';

// A checkout whose buyer has ordered since it was created is ingested as if it had been completed at that time. It
// therefore produces no `checkout.abandoned`, or `checkout.recovered` once if it was already sent as abandoned.

interface CheckoutRulesResult {
  /** The records to ingest. */
  records: PreparedPage['records'];
  /** Call it in the transaction that ingests `records`, after the ingest. */
  commit(tx: SqlTransaction): Promise<void>;
  /** Replaces `commit` if the records are not ingested. It writes only the rows that reports read. */
  commitTotals(tx: SqlTransaction): Promise<void>;
}

/** A checkout whose next event depends on its buyer's orders. */
interface Candidate {
  record: PreparedRecord;
  data: CheckoutData;
  abandonedAt: Date;
  wasForwarded: boolean;
  stored?: Abandonment;
  recovery?: Recovery;
}

function needsOrderSearch(
  policy: ForwardingPolicy,
  { timestamps }: PreparedRecord,
  { entry }: LedgerRecord,
  stored: Abandonment | undefined,
): boolean {
  if (!entry) return getEventTypeFromTimestamps(policy, timestamps, undefined) !== undefined;
  // A checkout that an earlier version forwarded has had no order search.
  if (!stored || (stored.isReportOnly && !stored.recoveredAt && !timestamps.completedAt))
    return !entry.recovered;
  return stored.isEventDue || (timestamps.completedAt !== null && stored.recoveredAt === null);
}

function findRecovery(candidate: Candidate, orders: OrderSummary[]): Recovery | undefined {
  const { record, data, abandonedAt, wasForwarded, stored } = candidate;
  const { createdAt, completedAt } = record.timestamps;
  const ownOrder = findOwnOrder(data, orders);
  if (ownOrder) return toRecovery(ownOrder);
  const firstOrder = findFirstOrder(orders, createdAt, wasForwarded ? abandonedAt : undefined);
  const storedRecovery = getStoredRecovery(stored);
  if (firstOrder && !(storedRecovery?.order && storedRecovery.at < firstOrder.placedAt))
    return toRecovery(firstOrder);
  if (storedRecovery) return storedRecovery;
  if (completedAt) return { at: completedAt, order: null };
  // Unlike the search, `lastOrderAt` does not lag.
  const lastOrderAt = data.customer?.lastOrderAt ? new Date(data.customer.lastOrderAt) : undefined;
  return !wasForwarded && lastOrderAt && lastOrderAt >= createdAt
    ? { at: lastOrderAt, order: null }
    : undefined;
}

function applyRecovery(
  encryption: EncryptionService,
  record: PreparedRecord,
  { at, order }: Recovery,
): PreparedRecord {
  if (record.timestamps.completedAt) return { ...record, recoveryOrder: order };
  const data = decryptRecordData(encryption, record) as CheckoutData;
  return {
    ...record,
    recoveryOrder: order,
    timestamps: { ...record.timestamps, completedAt: at },
    payload: encryption.encryptPayload({ ...data, completedAt: at.toISOString().replace('.000Z', 'Z') }),
  };
}

/** Stores the `candidates` that became abandoned before `syncFrom`, including those whose buyer ordered afterwards. */
async function storeHistoricalAbandonments(
  tx: SqlTransaction,
  activeRun: ActiveRun,
  candidates: Candidate[],
): Promise<void> {
  const { services, shop, now } = activeRun;
  const pollPolicy = activeRun.getPolicy('checkouts');
  const rows = candidates.flatMap(({ record: { timestamps }, data, abandonedAt, recovery }) => {
    if (timestamps.completedAt || !isBeforeSyncStart(pollPolicy, timestamps)) return [];
    const row = buildReportOnlyAbandonment(services.encryption, shop, data, now);
    if (!recovery) return row;
    // Without `order`, the buyer's first order may precede `abandonedAt`.
    if (!recovery.order || recovery.at <= abandonedAt) return [];
    const isRecovered = recovery.at <= addMilliseconds(abandonedAt, RECOVERY_PERIOD_MS);
    return { ...row, buyerKeys: [], ...(isRecovered && toRecoveryColumns(recovery)) };
  });
  await insertAbandonments(tx, rows);
}

/** Stores an abandonment for each forwarded candidate, and marks in the ledger those that will never be abandoned. */
async function storeCandidates(
  tx: SqlTransaction,
  activeRun: ActiveRun,
  candidates: Candidate[],
  isSearchComplete: boolean,
): Promise<void> {
  if (candidates.length === 0) return;
  const { services, shop, now } = activeRun;
  const stream = { shopId: shop.id, resource: 'checkouts' } as const;
  const ledger = await readLedger(
    tx,
    stream,
    candidates.map(({ record }) => record.id),
  );
  const supersededRecords = new Map<string, LedgerRecord>();
  const forwarded: Candidate[] = [];
  for (const candidate of candidates) {
    const { id, timestamps } = candidate.record;
    if (ledger.get(id)?.entry) forwarded.push(candidate);
    else if (candidate.recovery) supersededRecords.set(id, { state: createSupersededState(timestamps, now) });
  }
  await writeLedger(tx, stream, supersededRecords, { mayExist: true });
  await storeHistoricalAbandonments(
    tx,
    activeRun,
    candidates.filter(({ record }) => supersededRecords.has(record.id)),
  );

  const newIds = forwarded.flatMap(({ record, wasForwarded }) => (wasForwarded ? [] : record.id));
  await markAbandonmentsForwarded(tx, shop.id, newIds);
  await insertAbandonments(
    tx,
    forwarded.map(({ record, data, abandonedAt }) => ({
      shopId: shop.id,
      checkoutId: record.id,
      checkoutCreatedAt: record.timestamps.createdAt,
      lastActivityAt: addMilliseconds(abandonedAt, -shop.abandonAfterSeconds * SECOND),
      abandonedAt,
      amount: data.totalPrice,
      currency: data.currency,
      buyerKeys: computeBuyerKeys(services.encryption, getBuyerIdentity(data)),
      detectedAt: now,
      scannedThrough: isSearchComplete ? now : record.timestamps.createdAt,
      isReportOnly: false,
    })),
  );
  // The same row order as in `linkOrders` avoids a deadlock.
  for (const { record, recovery } of forwarded.sort((a, b) => (a.record.id < b.record.id ? -1 : 1))) {
    if (!recovery) continue;
    await saveRecovery(tx, { shopId: shop.id, checkoutId: record.id }, recovery, {
      isEventDue: false,
      replacesOrder: true,
    });
  }
}

async function resolveCheckouts(
  activeRun: ActiveRun,
  policy: ForwardingPolicy,
  records: PreparedPage['records'],
): Promise<CheckoutRulesResult> {
  const { services, shop } = activeRun;
  const { db, encryption } = services;
  const ids = records.map(({ id }) => id);
  const ledger = await readLedger(db, { shopId: shop.id, resource: 'checkouts' }, ids);
  const where = { shopId: shop.id, checkoutId: { in: [...ledger.keys()] } };
  const rows = ledger.size > 0 ? await db.abandonment.findMany({ where }) : [];
  const storedById = new Map(rows.map((row) => [row.checkoutId, row]));
  const remainingRecords = records.filter(({ id }) => !isSuperseded(ledger.get(id)?.state));

  const candidates = new Map<PreparedRecord, Candidate>();
  for (const record of remainingRecords) {
    const ledgerRecord = ledger.get(record.id) ?? {};
    const stored = storedById.get(record.id);
    if ('fault' in record || !needsOrderSearch(policy, record, ledgerRecord, stored)) continue;
    const lastActivityAt = ledgerRecord.entry?.version ?? record.timestamps.updatedAt;
    candidates.set(record, {
      record,
      data: decryptRecordData(encryption, record) as CheckoutData,
      abandonedAt: stored?.abandonedAt ?? addMilliseconds(lastActivityAt, shop.abandonAfterSeconds * SECOND),
      wasForwarded: ledgerRecord.entry !== undefined,
      stored,
    });
  }
  const checkouts = [...candidates.values()].map(({ data }) => data);
  const { ordersByCheckoutId, isComplete } = await findBuyerOrders(activeRun, checkouts);
  for (const candidate of candidates.values())
    candidate.recovery = findRecovery(candidate, ordersByCheckoutId.get(candidate.record.id) ?? []);

  return {
    records: remainingRecords.map((record) => {
      if ('fault' in record) return record;
      const recovery = candidates.get(record)?.recovery ?? getStoredRecovery(storedById.get(record.id));
      return recovery ? applyRecovery(encryption, record, recovery) : record;
    }),
    commit: (tx) => storeCandidates(tx, activeRun, [...candidates.values()], isComplete),
    commitTotals: (tx) => storeHistoricalAbandonments(tx, activeRun, [...candidates.values()]),
  };
}

/** Links the abandonments that the orders in `records` recover. Decrypts only orders whose lookup keys match one. */
async function linkOrderRecords(
  tx: SqlTransaction,
  activeRun: ActiveRun,
  records: PreparedPage['records'],
): Promise<void> {
  const validRecords = records.filter((record) => 'payload' in record);
  const keys = validRecords.flatMap(({ lookupKeys }) => lookupKeys);
  const abandonments = await findOpenAbandonments(tx, activeRun.shop.id, keys);
  const buyerKeys = new Set(abandonments.flatMap((abandonment) => abandonment.buyerKeys));
  const orders = validRecords
    .filter(({ lookupKeys }) => lookupKeys.some((key) => buyerKeys.has(key)))
    .map((record) => toOrderSummary(decryptRecordData(activeRun.services.encryption, record) as OrderData));
  await linkOrders(tx, activeRun, abandonments, orders);
}

/** Relates the checkouts or orders in `records` to their buyers' orders or abandoned checkouts. */
export async function applyCheckoutRules(
  activeRun: ActiveRun,
  policy: ForwardingPolicy,
  records: PreparedPage['records'],
): Promise<CheckoutRulesResult> {
  if (policy.resource === 'checkouts') return resolveCheckouts(activeRun, policy, records);
  return {
    records,
    async commit(tx) {
      if (policy.resource === 'orders') await linkOrderRecords(tx, activeRun, records);
    },
    commitTotals: () => Promise.resolve(),
  };
}
