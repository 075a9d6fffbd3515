import { Prisma, type Resource, type Transaction } from '../platform/database/prisma.ts';
import type { Connection } from '../shopify/connection.ts';
import { sampleNewestRecords } from '../shopify/graphql/personal-data.ts';
import { hasScope, SCOPE_BY_RESOURCE } from '../shopify/scopes.ts';
import type { PersonalDataLimit } from '../shopify/withholding.ts';

/** The limit per resource: null if personal data is readable, and absent if the check was inconclusive. */
export type PersonalDataLimits = Map<Resource, PersonalDataLimit | null>;

/** Samples the newest records of `resources`, to detect withheld data before any record is forwarded. */
export async function detectPersonalDataLimits(
  connection: Connection,
  resources: readonly Resource[],
  scopes: string[] | null,
): Promise<PersonalDataLimits> {
  const readableResources = resources.filter(
    (resource) => !scopes || hasScope(scopes, SCOPE_BY_RESOURCE[resource]),
  );
  const entries = await Promise.all(
    readableResources.map(async (resource) => {
      const sample = await sampleNewestRecords(connection, resource);
      return sample ? [[resource, sample.limit] as const] : [];
    }),
  );
  return new Map(entries.flat());
}

export async function savePersonalDataLimits(
  tx: Transaction,
  shopId: number,
  limits: PersonalDataLimits,
): Promise<void> {
  for (const [resource, withheld] of limits) {
    // `missing_scope` is not cleared, because the sample does not select every field that a scope controls.
    const staleFilter = withheld
      ? { OR: [{ withheld: null }, { withheld: { not: withheld } }] }
      : { withheld: { not: 'missing_scope' } };
    await tx.stream.updateMany({
      where: { shopId, resource, ...staleFilter },
      data: { withheld, deniedFields: Prisma.DbNull },
    });
  }
}
