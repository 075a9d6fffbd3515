import { Prisma } from '../platform/database/prisma.ts';

/**
 * Builds a query for the current and former members of `batchIds`. OFFSET 0 forces one index lookup for each batch.
 */
export const selectBatchMembers = (batchIds: Prisma.Sql): Prisma.Sql => Prisma.sql`
  SELECT member.id FROM (${batchIds}) batch (id), LATERAL (
    SELECT id FROM deliveries WHERE batch_id = batch.id OR former_batch_ids @> ARRAY[batch.id] OFFSET 0) member
  WHERE batch.id IS NOT NULL`;
