import type { Resource } from '../../platform/database/prisma.ts';
import type { Connection } from '../connection.ts';
import { queryGraphql } from '../graphql/client.ts';
import { buildExtrasDocument, GRAPHQL_NAMES } from '../graphql/documents.ts';
import { buildExtraFields, mergeExtras } from '../graphql/extras.ts';
import { nodesResponse } from '../graphql/pages.ts';
import type { RecordPage, Extras, FetchedRecord } from '../reader.ts';
import { createInvalidResponseError } from '../transport.ts';
import { toPartialMapping } from '../withholding.ts';

/** Stays below Shopify's maximum query cost with all extras and the maximum number of metafields. */
const IDS_PER_QUERY = 50;

/**
 * Adds `selectedExtras` to `page` through GraphQL, because REST has no visits and needs one request per record for
 * metafields.
 */
export async function addExtras(
  connection: Connection,
  resource: Resource,
  page: RecordPage,
  selectedExtras: Extras,
): Promise<RecordPage> {
  if (!buildExtraFields(resource, selectedExtras)) return page;
  const records = page.records.filter((fetchedRecord) => 'data' in fetchedRecord);
  const replacements = new Map<FetchedRecord, FetchedRecord>();
  let { withheld } = page;
  for (let start = 0; start < records.length; start += IDS_PER_QUERY) {
    const batch = records.slice(start, start + IDS_PER_QUERY);
    const result = await queryGraphql(connection, {
      document: buildExtrasDocument(resource, selectedExtras),
      variables: () => ({
        ids: batch.map(({ id }) => `gid://shopify/${GRAPHQL_NAMES[resource].type}/${id}`),
      }),
      schema: nodesResponse,
      resource,
      allowsRecordErrors: true,
    });
    if (result.data.nodes.length !== batch.length) throw createInvalidResponseError();
    withheld ??= result.withheld;
    for (const [index, record] of batch.entries()) {
      const { id, timestamps } = record;
      const node = result.data.nodes[index];
      const mapping = result.withheld ? toPartialMapping(record.mapping) : record.mapping;
      if (result.errorIndexes.has(index))
        replacements.set(record, {
          id,
          timestamps,
          fault: 'Shopify returned a GraphQL error for this record’s extras',
        });
      else if (node)
        replacements.set(record, mergeExtras(resource, { ...record, mapping }, node, selectedExtras));
    }
  }
  return {
    ...page,
    withheld,
    records: page.records.map((fetchedRecord) => replacements.get(fetchedRecord) ?? fetchedRecord),
  };
}
