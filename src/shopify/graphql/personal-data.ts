import { z } from 'zod';
import type { Resource } from '../../platform/database/prisma.ts';
import { SECOND } from '../../platform/time.ts';
import type { Connection } from '../connection.ts';
import { hasErrorCode, ShopifyError } from '../errors.ts';
import { id, createNullableSchema, text } from '../wire-values.ts';
import type { PersonalDataLimit } from '../withholding.ts';
import { type Query, queryGraphql } from './client.ts';
import { GRAPHQL_NAMES } from './documents.ts';

// Queries only personal fields, to detect whether Shopify withholds them. GraphQL reports the denial and its cause;
// REST does not.

const TIMEOUT_MS = 3 * SECOND;
export const SAMPLE_SIZE = 10;

const BUYER = 'firstName defaultEmailAddress { emailAddress } defaultPhoneNumber { phoneNumber }';
const ADDRESS = '{ firstName address1 phone }';
const SALE = `customer { ${BUYER} } billingAddress ${ADDRESS} shippingAddress ${ADDRESS}`;

const FIELDS: Record<Resource, string> = {
  orders: `id updatedAt email phone ${SALE}`,
  checkouts: `id updatedAt abandonedCheckoutUrl ${SALE}`,
  customers: `id updatedAt ${BUYER} defaultAddress ${ADDRESS}`,
};

export const buildNewestPersonalDataDocument = (resource: Resource): string =>
  `query NewestPersonalData { sample: ${GRAPHQL_NAMES[resource].list}(first: ${SAMPLE_SIZE}, sortKey: CREATED_AT, reverse: true) {
    nodes { ${FIELDS[resource]} } } }`;

export const buildPersonalDataDocument = (resource: Resource): string =>
  `query PersonalData($ids: [ID!]!) {
    nodes(ids: $ids) { ... on ${GRAPHQL_NAMES[resource].type} { ${FIELDS[resource]} } } }`;

const contact = z
  .object({
    id,
    updatedAt: z.coerce.date(),
    email: text,
    defaultEmailAddress: createNullableSchema(z.object({ emailAddress: text })),
    abandonedCheckoutUrl: text,
  })
  .transform((node) => ({
    id: node.id,
    updatedAt: node.updatedAt,
    email: node.email ?? node.defaultEmailAddress?.emailAddress ?? null,
    recoveryUrl: node.abandonedCheckoutUrl,
  }));

const contacts = z
  .object({ nodes: z.array(contact.nullable()) })
  .transform(({ nodes }) => nodes.filter((node) => node !== null));

type Contacts = z.output<typeof contacts>;

export interface Sample {
  limit: PersonalDataLimit | null;
  contacts: Contacts;
}

async function querySample(connection: Connection, query: Query<Contacts>): Promise<Sample | undefined> {
  try {
    const { data, withheld } = await queryGraphql(connection, {
      ...query,
      singleAttemptTimeoutMs: TIMEOUT_MS,
    });
    if (withheld && withheld.cause !== 'missing_scope') return { limit: withheld.cause, contacts: data };
    return data.length > 0 ? { limit: null, contacts: data } : undefined;
  } catch (error) {
    if (hasErrorCode(error, 'plan_limit')) return { limit: 'plan_limit', contacts: [] };
    if (hasErrorCode(error, 'not_approved')) return { limit: 'protected_data', contacts: [] };
    if (error instanceof ShopifyError) return undefined;
    throw error;
  }
}

/** Samples the newest records of `resource`. Returns undefined if the request fails or there are no records. */
export const sampleNewestRecords = (
  connection: Connection,
  resource: Resource,
): Promise<Sample | undefined> =>
  querySample(connection, {
    resource,
    document: buildNewestPersonalDataDocument(resource),
    schema: z.object({ sample: contacts }).transform(({ sample }) => sample),
  });

/** Samples the records with `ids`. Returns undefined if the request fails or returns none of them. */
export const sampleRecordsById = (
  connection: Connection,
  resource: Resource,
  ids: string[],
): Promise<Sample | undefined> =>
  querySample(connection, {
    resource,
    document: buildPersonalDataDocument(resource),
    variables: () => ({
      ids: ids.map((recordId) => `gid://shopify/${GRAPHQL_NAMES[resource].type}/${recordId}`),
    }),
    schema: contacts,
  });
