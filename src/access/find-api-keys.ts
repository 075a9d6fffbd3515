import { z } from 'zod';
import type { Transaction } from '../platform/database/prisma.ts';
import { NotFoundError } from '../platform/errors.ts';
import {
  type Page,
  createPageQueryShape,
  timeAndIdKey,
  formatTimeAndIdKey,
  toPage,
} from '../platform/paging.ts';
import type { Platform } from '../platform/platform.ts';
import { WITH_SCOPE } from '../shops/scope.ts';
import { type ApiKeyView, toApiKeyView } from './api-key-view.ts';

type Services = Pick<Platform, 'clock'> & { db: Transaction };

export const apiKeyFilter = z.strictObject(createPageQueryShape(timeAndIdKey));

/** Returns `rootId` and the ids of all keys created with that key, directly or transitively. */
export async function listSubtreeIds(db: Transaction, rootId: string): Promise<string[]> {
  const rows = await db.$queryRaw<{ id: string }[]>`
    WITH RECURSIVE subtree (id) AS (
      SELECT ${rootId}::text UNION SELECT child.id FROM api_keys child JOIN subtree ON child.parent_id = subtree.id
    ) SELECT id FROM subtree`;
  return rows.map(({ id }) => id);
}

/** Returns a page of API keys, newest first. `rootId` restricts it to that key and its descendants. */
export async function listApiKeys(
  { db, clock }: Services,
  { limit, cursor }: z.output<typeof apiKeyFilter>,
  rootId?: string,
): Promise<Page<ApiKeyView>> {
  const keys = await db.apiKey.findMany({
    where: {
      id: rootId === undefined ? undefined : { in: await listSubtreeIds(db, rootId) },
      OR: cursor && [
        { createdAt: { lt: cursor.createdAt } },
        { createdAt: cursor.createdAt, id: { lt: cursor.id } },
      ],
    },
    include: WITH_SCOPE,
    orderBy: [{ createdAt: 'desc' }, { id: 'desc' }],
    take: limit + 1,
  });
  return toPage(keys, limit, formatTimeAndIdKey, (key) => toApiKeyView(key, clock.now()));
}

export async function getApiKey({ db, clock }: Services, id: string): Promise<ApiKeyView> {
  const key = await db.apiKey.findUnique({ where: { id }, include: WITH_SCOPE });
  if (!key) throw new NotFoundError(`API key ${id} not found.`);
  return toApiKeyView(key, clock.now());
}

/** Returns the active keys that are revoked together with key `id`, oldest first. */
export async function listActiveDescendants({ db, clock }: Services, id: string): Promise<ApiKeyView[]> {
  await getApiKey({ db, clock }, id);
  const now = clock.now();
  const keys = await db.apiKey.findMany({
    where: { id: { in: await listSubtreeIds(db, id), not: id }, revokedAt: null, expiresAt: { gt: now } },
    include: WITH_SCOPE,
    orderBy: [{ createdAt: 'asc' }, { id: 'asc' }],
  });
  return keys.map((key) => toApiKeyView(key, now));
}
