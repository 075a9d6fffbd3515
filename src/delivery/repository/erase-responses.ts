import { Prisma } from '../../platform/database/prisma.ts';
import type { SqlTransaction } from '../../platform/database/sql.ts';
import { selectBatchMembers } from '../batch-members.ts';

const buildEraseResponsesSql = (deliveryIds: Prisma.Sql): Prisma.Sql => Prisma.sql`
  UPDATE delivery_attempts SET sealed_reply = NULL
  WHERE sealed_reply IS NOT NULL AND delivery_id = ANY(ARRAY(${deliveryIds}))`;

/**
 * Erases the response bodies that may echo the events in `eventSeqs`: those of their deliveries and of all members
 * of the same batches.
 */
export async function eraseResponses(tx: SqlTransaction, eventSeqs: Prisma.Sql): Promise<void> {
  const batchMembers = selectBatchMembers(
    Prisma.sql`SELECT DISTINCT unnest(former_batch_ids || batch_id) FROM own`,
  );
  // `sealed_first_reply` is never the response to a batch, so it cannot echo another delivery's event.
  await tx.$executeRaw`
    WITH own AS MATERIALIZED (SELECT id, batch_id, former_batch_ids FROM deliveries WHERE event_seq IN (${eventSeqs})),
    inline AS (
      UPDATE deliveries SET sealed_first_reply = NULL
      WHERE id = ANY(ARRAY(SELECT id FROM own)) AND sealed_first_reply IS NOT NULL)
    ${buildEraseResponsesSql(Prisma.sql`SELECT id FROM own UNION ${batchMembers}`)}`;
}

/** Erases the response bodies of the batches that the `batchIds` query selects. */
export async function eraseBatchResponses(tx: SqlTransaction, batchIds: Prisma.Sql): Promise<void> {
  await tx.$executeRaw(buildEraseResponsesSql(selectBatchMembers(batchIds)));
}
