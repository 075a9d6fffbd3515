import type { Platform } from '../platform/platform.ts';
import { findRemovalTime, hashRemovedDomain } from '../shops/removals.ts';

/** Records the removals that version 0.2.0 wrote only to the audit log, so that those shops stay removed too. */
export async function recordEarlierRemovals({
  db,
  encryption,
}: Pick<Platform, 'db' | 'encryption'>): Promise<void> {
  const removals = await db.$queryRaw<{ domain: string; removedAt: Date }[]>`
    SELECT shop AS domain, max(created_at) AS "removedAt" FROM audit_entries
    WHERE action = 'shop.removed' AND shop IS NOT NULL AND NOT EXISTS (SELECT FROM shops WHERE domain = shop)
    GROUP BY shop`;
  for (const { domain, removedAt } of removals)
    if (!(await findRemovalTime(encryption, db, domain)))
      await db.shopRemoval.create({ data: { domainHash: hashRemovedDomain(encryption, domain), removedAt } });
}
