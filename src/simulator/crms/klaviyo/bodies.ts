// Schemas of Klaviyo's request bodies. Any validation issue fails the whole request.
import { z } from 'zod';

const MAX_STRING_LENGTH = 100_000;

const text = z.string().max(255).nullish();
const email = z.email({ pattern: z.regexes.unicodeEmail, error: 'Invalid email address' }).toLowerCase();
// Klaviyo validates phone numbers beyond their format. This mock rejects +1 area codes that start with 0 or 1.
const phone = z.string().regex(/^\+(?!1[01])[1-9]\d{6,14}$/, 'The phone number provided does not exist');
const time = z.iso.datetime({ offset: true });

const properties = z
  .record(
    z.string(),
    z.union([z.string().max(MAX_STRING_LENGTH), z.unknown().refine((value) => typeof value !== 'string')]),
  )
  .refine((record) => Object.keys(record).length <= 400, 'At most 400 properties');

const createResourceSchema = <Shape extends z.ZodRawShape>(type: string, shape: Shape) =>
  z.strictObject({ type: z.literal(type), ...shape });
const createDataSchema = <Data extends z.ZodType>(data: Data) => z.strictObject({ data });
const createDataArraySchema = <Item extends z.ZodType>(item: Item, maxItems: number) =>
  createDataSchema(z.array(item).min(1).max(maxItems));
const createJobSchema = <Shape extends z.ZodRawShape>(type: string, attributes: Shape) =>
  createDataSchema(createResourceSchema(type, { attributes: z.strictObject(attributes) }));

const LOCATION_FIELDS = ['address1', 'address2', 'city', 'region', 'zip', 'country'] as const;

const profile = createResourceSchema('profile', {
  id: z.string().optional(),
  attributes: z.strictObject({
    email: email.nullish(),
    phone_number: phone.nullish(),
    external_id: text,
    first_name: text,
    last_name: text,
    organization: text,
    locale: text,
    location: z.partialRecord(z.enum(LOCATION_FIELDS), text).optional(),
    properties: properties.optional(),
  }),
}).refine(
  ({ id, attributes }) => id ?? attributes.email ?? attributes.phone_number ?? attributes.external_id,
  'One or more identifiers is required',
);

export const profileImport = createDataSchema(profile);

export const profileJob = createJobSchema('profile-bulk-import-job', {
  profiles: createDataArraySchema(profile, 10_000),
});

const event = createResourceSchema('event', {
  attributes: z.strictObject({
    metric: createJobSchema('metric', { name: z.string().min(1).max(127) }),
    properties,
    time: time.optional(),
    value: z.number().optional(),
    value_currency: z.string().length(3).optional(),
    unique_id: z.string().max(255).optional(),
  }),
});

export const eventJob = createJobSchema('event-bulk-create-job', {
  'events-bulk-create': createDataArraySchema(
    createResourceSchema('event-bulk-create', {
      attributes: z.strictObject({
        backfill: z.boolean().optional(),
        profile: createDataSchema(profile),
        events: createDataArraySchema(event, 1000),
      }),
    }),
    1000,
  ),
});

function createSubscribersSchema(consent: string, maxItems: number) {
  const channel = z.strictObject({
    marketing: z.strictObject({ consent: z.literal(consent), consented_at: time.optional() }),
  });
  const attributes = z
    .strictObject({
      email: email.optional(),
      phone_number: phone.optional(),
      subscriptions: z.partialRecord(z.enum(['email', 'sms']), channel),
    })
    .refine(
      ({ subscriptions, ...identifiers }) =>
        (!subscriptions.email || identifiers.email) && (!subscriptions.sms || identifiers.phone_number),
      'subscriptions.email requires email, and subscriptions.sms requires phone_number',
    );
  return createDataArraySchema(createResourceSchema('profile', { attributes }), maxItems);
}

export const subscribeJob = createDataSchema(
  createResourceSchema('profile-subscription-bulk-create-job', {
    attributes: z.strictObject({
      custom_source: text,
      historical_import: z.boolean().optional(),
      profiles: createSubscribersSchema('SUBSCRIBED', 1000),
    }),
    relationships: z
      .strictObject({ list: createDataSchema(createResourceSchema('list', { id: z.string() })) })
      .optional(),
  }),
);

export const unsubscribeJob = createJobSchema('profile-subscription-bulk-delete-job', {
  profiles: createSubscribersSchema('UNSUBSCRIBED', 100),
});

export const merge = createDataSchema(
  createResourceSchema('profile-merge', {
    id: z.string(),
    relationships: z.strictObject({
      profiles: createDataArraySchema(createResourceSchema('profile', { id: z.string() }), 1),
    }),
  }),
);

export const deletionJob = createJobSchema('data-privacy-deletion-job', {
  profile: createDataSchema(
    createResourceSchema('profile', { id: z.string(), attributes: z.strictObject({}) }),
  ),
});
