import { z } from 'zod';
import { recordAudit, type AuditEvent } from '../platform/audit.ts';
import type { Database, Prisma } from '../platform/database/prisma.ts';
import { type Page, createPageQueryShape, serialKey, toPage } from '../platform/paging.ts';
import type { Platform } from '../platform/platform.ts';
import { MINUTE, addMilliseconds, timeOutput } from '../platform/time.ts';
import { assertShopInScope } from '../shops/find-shop.ts';
import { buildWithinScopeFilter } from '../shops/scope.ts';
import { resolveListedDomain } from '../shops/shop-names.ts';
import { listSubtreeIds } from './find-api-keys.ts';
import { getScopedKey, type Operator } from './operator.ts';
import type { ScopedKey } from './resource-access.ts';

const VIEW_DEDUPE_WINDOW_MS = 5 * MINUTE;

export const auditFilter = z.strictObject({
  ...createPageQueryShape(serialKey),
  shop: z
    .string()
    .trim()
    .min(1)
    .max(2048)
    .optional()
    .describe("A shop's name, or a domain that may have been removed since"),
  actor: z.string().max(300).optional(),
  action: z.string().max(100).optional(),
  target: z.string().max(100).optional(),
});

export const auditEntryView = z
  .object({
    id: z.string(),
    at: timeOutput,
    actor: z.string(),
    action: z.string(),
    shop: z.string().nullable(),
    target: z.string().nullable().describe('The id of the thing acted on'),
    detail: z
      .string()
      .nullable()
      .describe(
        'The names of the given fields, never their values. For an API key, its name and permissions',
      ),
  })
  .meta({ id: 'AuditEntry' });

export type AuditEntryView = z.infer<typeof auditEntryView>;

/** Records a view at most once per `VIEW_DEDUPE_WINDOW_MS`, because auto-refreshing pages repeat the request. */
export async function recordViewAudit(
  { db, clock }: Pick<Platform, 'db' | 'clock'>,
  auditEvent: AuditEvent,
): Promise<void> {
  const { actor, action, shop = null, target = null, detail = null } = auditEvent;
  const createdAt = { gt: addMilliseconds(clock.now(), -VIEW_DEDUPE_WINDOW_MS) };
  const duplicateCount = await db.auditEntry.count({
    where: { actor, action, shop, target, detail, createdAt },
  });
  if (duplicateCount === 0) await recordAudit(db, clock, auditEvent);
}

/** Builds the filter for the entries by `actor`, and those about the shops and resources that `key` can access. */
async function buildScopedAuditFilter(
  db: Database,
  key: ScopedKey,
  actor: string,
): Promise<Prisma.AuditEntryWhereInput> {
  const query = { where: buildWithinScopeFilter(key.shops), select: { id: true } } as const;
  const [destinations, channels, keyIds] = await Promise.all([
    db.destination.findMany(query),
    db.alertChannel.findMany(query),
    listSubtreeIds(db, key.id),
  ]);
  const targets = [...destinations, ...channels].map(({ id }) => id).concat(keyIds);
  return {
    OR: [{ shop: { in: key.shops } }, { shop: null, actor }, { shop: null, target: { in: targets } }],
  };
}

/** Returns a page of the audit entries that `reader` can access, ordered by `id` descending. */
export async function listAuditEntries(
  db: Database,
  { limit, cursor, ...filter }: z.output<typeof auditFilter>,
  reader: Operator,
): Promise<Page<AuditEntryView>> {
  const key = getScopedKey(reader);
  const shop = filter.shop && (await resolveListedDomain(db, filter.shop, reader.shops));
  if (shop) assertShopInScope(reader.shops, shop);
  const entries = await db.auditEntry.findMany({
    where: {
      ...filter,
      shop,
      id: { lt: cursor },
      ...(key && (await buildScopedAuditFilter(db, key, reader.name))),
    },
    orderBy: { id: 'desc' },
    take: limit + 1,
  });
  return toPage(
    entries,
    limit,
    ({ id }) => id,
    ({ id, createdAt, ...entry }) => ({ id: String(id), at: createdAt.toISOString(), ...entry }),
  );
}
