import type { z } from 'zod';
import { eventView } from '../../events/event.ts';
import { storedEventSchema, WEBHOOK_EVENT_SCHEMAS } from '../../events/event-schemas.ts';
import { eventWithDelivery, merchantEvent } from '../../events/find-events.ts';

type JsonSchema = z.core.JSONSchema.BaseSchema;

interface Components {
  schemas: Record<string, JsonSchema>;
  toJsonSchema(schema: z.ZodType, io: 'input' | 'output'): JsonSchema;
}

const SIGNATURE_HEADERS = Object.entries({
  'webhook-id': "The event's or the batch's id, which is the same in every attempt",
  'webhook-timestamp': 'The time of this attempt, in seconds since 1970',
  'webhook-signature': 'Standard Webhooks signatures, separated by spaces',
}).map(([name, description]) => ({
  name,
  in: 'header',
  required: true,
  description,
  schema: { type: 'string' },
}));

// Event schemas are converted as input, which allows further properties: later versions add fields, and `allOf` needs it.

/** Returns the `webhooks` of the OpenAPI document. */
export const buildWebhooks = (components: Components): Record<string, object> =>
  Object.fromEntries(
    WEBHOOK_EVENT_SCHEMAS.map(({ type, schema }) => [
      type,
      {
        post: {
          summary: `Receive ${type}`,
          description:
            'The nested format. With a `batchSize` above 1, the body is an array of events of any type.',
          operationId: `receive${schema.meta()?.id ?? ''}`,
          security: [],
          parameters: SIGNATURE_HEADERS,
          requestBody: {
            required: true,
            content: { 'application/json': { schema: components.toJsonSchema(schema, 'input') } },
          },
          responses: { '2XX': { description: 'The event is delivered' } },
        },
      },
    ]),
  );

/** Makes `Event` a discriminated union, also in the schemas that extend it. */
export function publishEventUnion(components: Components): void {
  const members = storedEventSchema.options.map((schema) => ({
    reference: components.toJsonSchema(schema, 'input'),
    types: 'options' in schema.shape.type ? schema.shape.type.options : [schema.shape.type.value],
  }));
  const mapping = members.flatMap(({ reference, types }) =>
    types.map((type) => [type, reference.$ref] as const),
  );
  // The common fields stay beside the union, for clients that do not discriminate.
  const { properties: commonProperties, required: commonRequired } = components.schemas.Event ?? {};
  components.schemas.Event = {
    type: 'object',
    properties: commonProperties,
    required: commonRequired,
    oneOf: members.map(({ reference }) => reference),
    discriminator: { propertyName: 'type', mapping: Object.fromEntries(mapping) },
  };
  const isOwnProperty = (name: string): boolean => !(name in eventView.shape);
  for (const view of [eventWithDelivery, merchantEvent]) {
    const id = view.meta()?.id ?? '';
    const { properties = {}, required = [] } = components.schemas[id] ?? {};
    components.schemas[id] = {
      allOf: [
        { $ref: '#/components/schemas/Event' },
        {
          type: 'object',
          properties: Object.fromEntries(Object.entries(properties).filter(([name]) => isOwnProperty(name))),
          required: required.filter(isOwnProperty),
        },
      ],
    };
  }
}
