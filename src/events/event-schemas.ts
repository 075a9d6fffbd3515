// The published schemas of events. The OpenAPI document and the package export `tidemark/events` derive from them.
import { z } from 'zod';
import { consentChangeData, customerData } from '../shopify/records.ts';
import { DATA_SCHEMA_BY_TYPE } from './data-shapes.ts';
import { EVENT_TYPES, type EventType, eventView } from './event.ts';

/** Returns a name such as `OrderCreatedEvent`. */
export const getEventSchemaName = (type: EventType): string =>
  `${type.replace(/(?:^|\.)(\w)/g, (_match, letter: string) => letter.toUpperCase())}Event`;

const envelope = z.object({
  ...eventView.shape,
  shop: z.string().describe("The shop's myshopify.com domain"),
});

/** Each event as a webhook receives it in the nested format. */
export const WEBHOOK_EVENT_SCHEMAS = EVENT_TYPES.map((type) => ({
  type,
  schema: envelope
    .extend({ type: z.literal(type), data: DATA_SCHEMA_BY_TYPE[type] })
    .meta({ id: getEventSchemaName(type) }),
}));

const withdrawalData = customerData
  .partial()
  .required({ id: true })
  .extend({ isOnlyWithdrawal: z.literal(true) })
  .meta({ id: 'Withdrawal', description: 'A customer reduced to an unsubscribe. Only a CRM receives it' });

function getStoredDataSchema(type: EventType): z.ZodType {
  const data = DATA_SCHEMA_BY_TYPE[type];
  return data === customerData || data === consentChangeData ? z.union([data, withdrawalData]) : data;
}

const internalEvent = eventView.extend({ type: z.enum(['call.run', 'buyer.erased']) }).meta({
  id: 'InternalEvent',
  description: "A scheduled call's run, or an erasure for a CRM. It is not listed",
});

/** An event as the API returns it. Stored events are parsed by `eventView`, because older ones lack newer fields. */
export const storedEventSchema = z.discriminatedUnion('type', [
  internalEvent,
  ...EVENT_TYPES.map((type) =>
    envelope
      .extend({
        type: z.literal(type),
        data: getStoredDataSchema(type).nullable().describe('Null after buyer erasure'),
      })
      .meta({ id: `Stored${getEventSchemaName(type)}` }),
  ),
]);
