import type { RecordEventType } from '../../events/event.ts';
import type { EncryptionService } from '../../platform/crypto/encryption-service.ts';
import {
  type Channel,
  CHANNELS,
  type CustomerData,
  type OrderData,
  type RecordData,
  type Refund,
} from '../../shopify/records.ts';

/** A one-time event in an order's lifecycle. */
export interface OrderMilestone {
  type: RecordEventType;
  /** The milestone's key in the ledger. */
  mark: string;
  /** Null if the record has no timestamp for it. */
  at: Date | null;
  refund?: Refund;
}

export const CONSENT_STATUSES = ['subscribed', 'unsubscribed', 'neither'] as const;

export interface ChannelConsent {
  channel: Channel;
  status: (typeof CONSENT_STATUSES)[number];
  at: Date | null;
  /**
   * A keyed offset per customer. The ledger stores `status` shifted by it, so the stored value does not reveal
   * consent.
   */
  shift: number;
}

/** The milestones and consents in one fetched version of a record. */
export interface MilestoneProgress {
  /** In emission order. */
  orderMilestones: OrderMilestone[];
  /** Omits channels for which Shopify returned no state, such as when the address is withheld. */
  consents: ChannelConsent[];
  /** True if the order has a refund whose amount may still rise above zero. */
  hasZeroRefund?: boolean;
}

/** A refunded status implies that the order was paid. */
const PAID_STATUSES = ['paid', 'partially_refunded', 'refunded'];

const parseTime = (text: string | null): Date | null => (text === null ? null : new Date(text));
const getCreatedAtMs = ({ createdAt }: { createdAt: string | null }): number =>
  parseTime(createdAt)?.getTime() ?? 0;

/** The amount is zero while a refund's transaction is pending, and stays zero for an edit or an even exchange. */
const hasPositiveAmount = ({ amount }: Refund): boolean => Number(amount) > 0;

function listOrderMilestones(order: OrderData): OrderMilestone[] {
  const milestones: OrderMilestone[] = [];
  if (PAID_STATUSES.includes(order.financialStatus ?? ''))
    milestones.push({ type: 'order.paid', mark: 'paid', at: null });
  if (order.fulfillmentStatus === 'fulfilled') {
    const successfulFulfillments = order.fulfillments.filter(({ status }) => status === 'success');
    const lastFulfilledMs = Math.max(0, ...successfulFulfillments.map(getCreatedAtMs));
    milestones.push({
      type: 'order.fulfilled',
      mark: 'fulfilled',
      at: lastFulfilledMs > 0 ? new Date(lastFulfilledMs) : null,
    });
  }
  if (order.cancelledAt)
    milestones.push({ type: 'order.cancelled', mark: 'cancelled', at: parseTime(order.cancelledAt) });
  for (const refund of order.refunds
    .filter(hasPositiveAmount)
    .toSorted((a, b) => getCreatedAtMs(a) - getCreatedAtMs(b)))
    milestones.push({
      type: 'order.refunded',
      mark: `refund:${refund.id}`,
      at: parseTime(refund.createdAt),
      refund,
    });
  return milestones;
}

function listConsents(encryption: EncryptionService, customer: CustomerData): ChannelConsent[] {
  return CHANNELS.flatMap((channel) => {
    const state = customer[`${channel}Marketing`];
    if (state === null) return [];
    return {
      channel,
      status: state === 'subscribed' || state === 'unsubscribed' ? state : 'neither',
      at: parseTime(customer[`${channel}MarketingUpdatedAt`]),
      shift: Number(BigInt.asUintN(32, encryption.fingerprint(`consent:${channel}:${customer.id}`))),
    };
  });
}

/** Returns the milestones in `data`, or null for a checkout, whose only milestone is derived from its timestamps. */
export function getMilestoneProgress(
  encryption: EncryptionService,
  data: RecordData,
): MilestoneProgress | null {
  if ('financialStatus' in data)
    return {
      orderMilestones: listOrderMilestones(data),
      consents: [],
      hasZeroRefund: !data.refunds.every(hasPositiveAmount),
    };
  return 'emailMarketing' in data ? { orderMilestones: [], consents: listConsents(encryption, data) } : null;
}
