// The dashboard loads this module, so it imports only types.
import type { Resource } from '../platform/database/prisma.ts';

export const RECORD_EVENT_TYPES = [
  'checkout.abandoned',
  'checkout.updated',
  'checkout.recovered',
  'order.created',
  'order.updated',
  'order.paid',
  'order.fulfilled',
  'order.cancelled',
  'order.refunded',
  'order.deleted',
  'customer.created',
  'customer.updated',
  'customer.subscribed',
  'customer.unsubscribed',
  'customer.merged',
  'customer.deleted',
] as const;

export const EVENT_TYPES = [...RECORD_EVENT_TYPES, 'shop.digest'] as const;

export type RecordEventType = (typeof RECORD_EVENT_TYPES)[number];
export type EventType = (typeof EVENT_TYPES)[number];

/** The event types for a deleted record. Their `data` is not a full record and contains little more than its id. */
export const DELETION_TYPES = ['order.deleted', 'customer.deleted', 'customer.merged'] as const;

/** The event types for a new record, which every shop produces. */
export const CREATION_TYPES: RecordEventType[] = ['checkout.abandoned', 'order.created', 'customer.created'];

/** The event types that a webhook gets only if `milestones` is enabled. */
export const MILESTONE_TYPES: RecordEventType[] = [
  'order.paid',
  'order.fulfilled',
  'order.cancelled',
  'order.refunded',
  'customer.subscribed',
  'customer.unsubscribed',
  ...DELETION_TYPES,
];

export const getEventTypes = (resource: Resource): RecordEventType[] =>
  RECORD_EVENT_TYPES.filter((type) => resource === `${type.slice(0, type.indexOf('.'))}s`);
