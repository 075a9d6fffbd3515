import { fetchPaymentTimes } from '../../shopify/payment-times.ts';
import type { ForwardingPolicy } from '../ingest/decide-event.ts';
import { readLedger } from '../ingest/ledger.ts';
import type { PreparedPage, PreparedRecord } from '../ingest/prepare-records.ts';
import type { ActiveRun } from '../runs/active-run.ts';

/**
 * Adds the payment time, which an order does not include. It is needed for an order created before
 * `milestonesSince` that is already paid when first read, and is queried from Shopify once per such order.
 */
export async function addPaymentTimes(
  { services, shop, connection }: ActiveRun,
  { resource, milestonesSince: since }: ForwardingPolicy,
  records: PreparedPage['records'],
): Promise<PreparedPage['records']> {
  if (!since) return records;
  const needsPaymentTime = ({ timestamps, progress }: PreparedRecord): boolean =>
    timestamps.createdAt < since &&
    timestamps.updatedAt >= since &&
    !!progress?.orderMilestones.some(({ mark }) => mark === 'paid');
  const ids = records.flatMap((record) =>
    !('fault' in record) && needsPaymentTime(record) ? record.id : [],
  );
  const ledger = await readLedger(services.db, { shopId: shop.id, resource }, ids);
  const paymentTimesById = await fetchPaymentTimes(
    connection,
    ids.filter((id) => {
      const state = ledger.get(id)?.state;
      return !state || (state.readAt < since && !state.marks.has('paid'));
    }),
  );
  return records.map((record) => {
    const at = paymentTimesById.get(record.id);
    if (!at || 'fault' in record || !record.progress) return record;
    const orderMilestones = record.progress.orderMilestones.map((milestone) =>
      milestone.mark === 'paid' ? { ...milestone, at } : milestone,
    );
    return { ...record, progress: { ...record.progress, orderMilestones } };
  });
}
