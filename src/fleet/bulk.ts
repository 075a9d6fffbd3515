import pLimit from 'p-limit';
import { z } from 'zod';
import { recordAudit } from '../platform/audit.ts';
import type { Cache } from '../platform/cache.ts';
import { ConflictError, NotFoundError } from '../platform/errors.ts';
import type { Platform } from '../platform/platform.ts';
import { shopDomainSchema } from '../shops/domain.ts';
import { requireShop, assertShopInScope } from '../shops/find-shop.ts';
import type { ShopScope } from '../shops/scope.ts';
import { changeShop } from '../shops/update-shop.ts';
import { requestRun } from '../sync/runs/request-run.ts';
import { getShopCacheTag } from './cache-keys.ts';

type Services = Platform & { cache: Cache };

const SHOP_CONCURRENCY = 4;

export const bulkRequest = z
  .strictObject({
    action: z.enum(['pause', 'resume', 'sync']),
    domains: z.array(z.string()).min(1).max(250).pipe(z.array(shopDomainSchema)),
  })
  .meta({ id: 'BulkRequest' });

export const bulkView = z
  .object({
    results: z.array(
      z.object({
        domain: z.string(),
        ok: z.boolean(),
        error: z.string().nullable(),
        runId: z.string().nullable().describe('The id of the poll requested by `sync`'),
      }),
    ),
  })
  .meta({ id: 'BulkResults' });

export type BulkView = z.infer<typeof bulkView>;
type BulkRequest = z.output<typeof bulkRequest>;

/** Applies `action` to one shop. Returns the run id for `sync`, otherwise null. */
async function applyShopAction(
  services: Services,
  action: BulkRequest['action'],
  domain: string,
  actor: string,
): Promise<string | null> {
  const { db, clock } = services;
  const { id } = await requireShop(db, domain);
  if (action === 'sync') {
    const run = await requestRun(services, id, { kind: 'poll' });
    await recordAudit(db, clock, { actor, action: 'run.requested', shop: domain, target: run.id });
    return run.id;
  }
  await db.$transaction(async (tx) => {
    await changeShop(services, tx, id, { paused: action === 'pause' });
    await recordAudit(tx, clock, { actor, action: 'shop.updated', shop: domain, detail: 'paused' });
  });
  await services.cache.invalidateTag(getShopCacheTag(domain));
  return null;
}

/**
 * Applies `action` to each of `domains`, with one audit entry per shop. A missing or uninstalled shop does not fail
 * the others.
 */
export async function applyBulkAction(
  services: Services,
  { action, domains }: BulkRequest,
  actor: string,
  scope: ShopScope = null,
): Promise<BulkView> {
  const results = await pLimit(SHOP_CONCURRENCY).map([...new Set(domains)], async (domain) => {
    try {
      assertShopInScope(scope, domain);
      return { domain, ok: true, error: null, runId: await applyShopAction(services, action, domain, actor) };
    } catch (error) {
      if (!(error instanceof NotFoundError || error instanceof ConflictError)) throw error;
      return { domain, ok: false, error: error.message, runId: null };
    }
  });
  return { results };
}
