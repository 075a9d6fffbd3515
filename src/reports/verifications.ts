import { z } from 'zod';
import { findSharedDestinationIds, SHARED_DESTINATION_NAME } from '../destinations/shared-destinations.ts';
import type { Database, Shop } from '../platform/database/prisma.ts';
import type { ShopScope } from '../shops/scope.ts';
import { lastVerificationView, listLastVerifications } from '../sync/verify/last-verifications.ts';

const OPERATOR_DESTINATION_NAME = 'CRM set up for you';

/** The shop's merchant, or an operator with a shop scope. */
export type ReportViewer = 'merchant' | { shops: ShopScope };

export const reportVerificationView = z
  .object({
    ...lastVerificationView.shape,
    destination: z.object({
      id: z
        .string()
        .nullable()
        .describe('Null if the caller cannot access it. `name` and `error` are then redacted'),
      name: z.string(),
    }),
  })
  .meta({ id: 'ReportVerification' });

export type ReportVerificationView = z.infer<typeof reportVerificationView>;

async function findInaccessibleIds(db: Database, ids: string[], viewer: ReportViewer): Promise<Set<string>> {
  if (viewer !== 'merchant') return findSharedDestinationIds(db, ids, viewer.shops);
  const rows = await db.destination.findMany({
    where: { id: { in: ids }, ownerShopId: null },
    select: { id: true },
  });
  return new Set(rows.map(({ id }) => id));
}

/** Returns the last verification of each CRM of `shop`. A result covers only this shop, so every viewer gets it. */
export async function listReportVerifications(
  db: Database,
  shop: Shop,
  viewer: ReportViewer,
): Promise<ReportVerificationView[]> {
  const entries = await listLastVerifications(db, shop);
  const inaccessibleIds = await findInaccessibleIds(
    db,
    entries.map(({ destination }) => destination.id),
    viewer,
  );
  const redactedName = viewer === 'merchant' ? OPERATOR_DESTINATION_NAME : SHARED_DESTINATION_NAME;
  return entries.map(({ destination: { id, name }, ...entry }) =>
    inaccessibleIds.has(id)
      ? { ...entry, destination: { id: null, name: redactedName }, error: entry.error && 'Request failed' }
      : { ...entry, destination: { id, name } },
  );
}
