import { z } from 'zod';
import { timeOutput } from '../platform/time.ts';
import {
  checkoutData,
  consentChangeData,
  customerData,
  deletionData,
  mergeData,
  money,
  orderData,
  recoveredCheckoutData,
  refundedOrderData,
} from '../shopify/records.ts';
import type { EventType } from './event.ts';

const aggregate = z
  .object({ count: z.int(), totals: z.record(z.string(), money) })
  .nullable()
  .describe(
    "The report's figures for the day, with `totals` by currency. Null if the resource is not polled",
  );

const digestData = z
  .object({
    date: z.string(),
    timezone: z.string(),
    from: timeOutput,
    to: timeOutput,
    complete: z.boolean().describe('False if part of the day was not synced'),
    checkoutsAbandoned: aggregate,
    checkoutsRecovered: aggregate,
    orders: aggregate,
    testOrders: z.int().nullable(),
    newCustomers: z.int().nullable(),
  })
  .meta({ id: 'DigestData' });

export type DigestData = z.infer<typeof digestData>;

/** The schema of `data` for each event type. */
export const DATA_SCHEMA_BY_TYPE: Record<EventType, z.ZodObject> = {
  'checkout.abandoned': checkoutData,
  'checkout.updated': checkoutData,
  'checkout.recovered': recoveredCheckoutData,
  'order.created': orderData,
  'order.updated': orderData,
  'order.paid': orderData,
  'order.fulfilled': orderData,
  'order.cancelled': orderData,
  'order.refunded': refundedOrderData,
  'order.deleted': deletionData,
  'customer.created': customerData,
  'customer.updated': customerData,
  'customer.subscribed': consentChangeData,
  'customer.unsubscribed': consentChangeData,
  'customer.merged': mergeData,
  'customer.deleted': deletionData,
  'shop.digest': digestData,
};
