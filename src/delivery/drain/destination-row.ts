import { type Destination, Prisma } from '../../platform/database/prisma.ts';
import type { SqlTransaction } from '../../platform/database/sql.ts';

/** The Prisma fields whose column name is not their snake_case form. Encrypted fields use the prefix `sealed_`. */
const MAPPED_COLUMNS: Record<string, string> = {
  suspendedUntil: 'quiet_until',
  suspendedSince: 'held_since',
  waitingExpiresAt: 'give_up_at',
};

const toColumnName = (field: string): string =>
  MAPPED_COLUMNS[field] ??
  field.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`).replace(/^encrypted_/, 'sealed_');

const ALL_COLUMNS = Prisma.raw(
  Object.values(Prisma.DestinationScalarFieldEnum)
    .map((field) => `${toColumnName(field)} AS "${field}"`)
    .join(),
);

/** Returns the destination row with the field names and types of the Prisma model. */
export async function readDestination(tx: SqlTransaction, id: string): Promise<Destination | undefined> {
  const [row] = await tx.$queryRaw<Destination[]>`
    SELECT ${ALL_COLUMNS} FROM destinations WHERE id = ${id}`;
  return row;
}

/** Applies `changes` and returns the updated row. `row` must have been read under the outbox lock. */
export async function updateDestinationRow(
  tx: SqlTransaction,
  row: Destination,
  changes: Partial<Destination>,
): Promise<Destination> {
  const columns = Prisma.raw(Object.keys(changes).map(toColumnName).join());
  await tx.$executeRaw`
    UPDATE destinations SET (${columns}) = ROW(${Prisma.join(Object.values(changes))}) WHERE id = ${row.id}`;
  return { ...row, ...changes };
}
