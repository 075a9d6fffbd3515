import { z } from 'zod';
import type { Connection } from '../connection.ts';
import { PageSize } from '../page-size.ts';
import { queryGraphql } from './client.ts';
import { buildLineItemsDocument, type Selection } from './documents.ts';
import { connectionPage } from './pages.ts';
import { suppressRecordLevelError } from './response.ts';

const truncatedLinesSchema = z.object({ pageInfo: z.object({ hasNextPage: z.literal(true) }) });
const nodeWithLinesSchema = z.object({ id: z.string(), lineItems: connectionPage });
const linesResponse = z.object({ node: z.object({ lineItems: connectionPage }).nullable() });

/** Returns `node` with all pages of its line items, or null if a page cannot be fetched. */
export async function fetchAllLineItems(
  connection: Connection,
  selection: Selection,
  node: Record<string, unknown>,
): Promise<object | null> {
  if (!truncatedLinesSchema.safeParse(node.lineItems).success) return node;
  const firstPage = nodeWithLinesSchema.safeParse(node).data;
  if (!firstPage) return null;

  const { nodes } = firstPage.lineItems;
  const size = new PageSize();
  for (let after = firstPage.lineItems.next; after !== null;) {
    const getVariables = (): Record<string, unknown> => ({ id: firstPage.id, first: size.value, after });
    const result = await queryGraphql(connection, {
      document: buildLineItemsDocument(selection),
      variables: getVariables,
      schema: linesResponse,
      size,
      resource: selection.resource,
      allowsRecordErrors: true,
    }).catch(suppressRecordLevelError);
    const lines = result?.errorIndexes.size === 0 ? result.data.node?.lineItems : undefined;
    if (!lines || lines.next === after) return null;
    nodes.push(...lines.nodes);
    after = lines.next;
  }
  return { ...node, lineItems: { nodes } };
}
