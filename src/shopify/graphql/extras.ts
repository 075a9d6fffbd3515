import { z } from 'zod';
import type { Extra, Resource } from '../../platform/database/prisma.ts';
import type { Extras, MappedRecord } from '../reader.ts';
import type { OrderData, Visit } from '../records.ts';
import { id, createLenientSchema, optionalText, optionalTime } from '../wire-values.ts';

// Builds the GraphQL selection for a shop's extras and merges the response into a record.

const VISIT =
  '{ occurredAt landingPage referrerUrl source utmParameters { source medium campaign term content } }';

const ORDER_FIELDS: Record<Extra, string> = {
  visits: `customerJourneySummary { firstVisit ${VISIT} lastVisit ${VISIT} }`,
  company: 'purchasingEntity { ... on PurchasingCompany { company { id name } } }',
};

const parseMetafieldNames = (metafields: string[]): { namespace: string; key: string; alias: string }[] =>
  metafields.map((name, index) => {
    const [namespace = '', key = ''] = name.split('.');
    return { namespace, key, alias: `metafield${index}` };
  });

/** Builds the selection for `extras` and `metafields`. Returns '' if none applies to `resource`. */
export function buildExtraFields(resource: Resource, { extras, metafields }: Extras): string {
  if (resource === 'checkouts') return '';
  const orderFields = resource === 'orders' ? extras.map((extra) => ORDER_FIELDS[extra]) : [];
  const metafieldFields = parseMetafieldNames(metafields).map(
    ({ namespace, key, alias }) =>
      `${alias}: metafield(namespace: ${JSON.stringify(namespace)}, key: ${JSON.stringify(key)}) { value }`,
  );
  return [...orderFields, ...metafieldFields].join(' ');
}

const utm = z.object({
  source: optionalText,
  medium: optionalText,
  campaign: optionalText,
  term: optionalText,
  content: optionalText,
});

const visit = createLenientSchema(
  z
    .object({
      occurredAt: optionalTime,
      landingPage: optionalText,
      referrerUrl: optionalText,
      source: optionalText,
      utmParameters: createLenientSchema(utm),
    })
    .transform(({ utmParameters, ...otherFields }): Visit => ({
      ...otherFields,
      utm: utmParameters ?? utm.parse({}),
    })),
);

const orderExtras = z
  .object({
    customerJourneySummary: createLenientSchema(z.object({ firstVisit: visit, lastVisit: visit })),
    purchasingEntity: createLenientSchema(z.object({ company: z.object({ id, name: optionalText }) })),
  })
  .transform(({ customerJourneySummary: journey, purchasingEntity }) => ({
    firstVisit: journey?.firstVisit ?? null,
    lastVisit: journey?.lastVisit ?? null,
    company: purchasingEntity?.company ?? null,
  }));

const metafield = createLenientSchema(z.object({ value: optionalText }));

function extractMetafields(node: Record<string, unknown>, names: string[]): OrderData['metafields'] {
  if (names.length === 0) return null;
  return Object.fromEntries(
    Array.from(
      Map.groupBy(parseMetafieldNames(names), ({ namespace }) => namespace),
      ([namespace, fields]) => [
        namespace,
        Object.fromEntries(
          fields.map(({ key, alias }) => [key, metafield.parse(node[alias])?.value ?? null]),
        ),
      ],
    ),
  );
}

/** Returns `record` with the extras from `node`, which must have been selected with `buildExtraFields`. */
export function mergeExtras(
  resource: Resource,
  record: MappedRecord,
  node: Record<string, unknown>,
  selectedExtras: Extras,
): MappedRecord {
  const extras = buildExtraFields(resource, selectedExtras);
  if (!extras) return record;
  const data = {
    ...record.data,
    ...(resource === 'orders' && orderExtras.parse(node)),
    metafields: extractMetafields(node, selectedExtras.metafields),
  };
  return { ...record, data, extras };
}
