import { z } from 'zod';
import type { Prisma } from '../platform/database/prisma.ts';
import { toIsoOrNull, timeOutput } from '../platform/time.ts';
import { shopScopeOutput, toShopScope, type WITH_SCOPE } from '../shops/scope.ts';

const MAX_DESCRIBED_SHOPS = 25;

export type ApiKeyWithScope = Prisma.ApiKeyGetPayload<{ include: typeof WITH_SCOPE }>;

export const apiKeyView = z
  .object({
    id: z.string(),
    name: z.string(),
    readOnly: z.boolean(),
    shops: shopScopeOutput,
    parentId: z.string().nullable().describe('The key that created it. Null if no key did'),
    status: z.enum(['active', 'expired', 'revoked']),
    createdAt: timeOutput,
    expiresAt: timeOutput,
    revokedAt: timeOutput.nullable(),
    lastUsedAt: timeOutput.nullable().describe('To the minute'),
  })
  .meta({ id: 'ApiKey' });

export const apiKeyWithToken = apiKeyView
  .extend({ token: z.string().describe('Shown this once') })
  .meta({ id: 'ApiKeyWithToken' });

export type ApiKeyView = z.infer<typeof apiKeyView>;
export type ApiKeyWithToken = z.infer<typeof apiKeyWithToken>;

export function getApiKeyStatus({ revokedAt, expiresAt }: ApiKeyWithScope, now: Date): ApiKeyView['status'] {
  if (revokedAt) return 'revoked';
  return expiresAt <= now ? 'expired' : 'active';
}

export const toApiKeyView = (key: ApiKeyWithScope, now: Date): ApiKeyView => ({
  id: key.id,
  name: key.name,
  readOnly: key.readOnly,
  shops: toShopScope(key),
  parentId: key.parentId,
  status: getApiKeyStatus(key, now),
  createdAt: key.createdAt.toISOString(),
  expiresAt: key.expiresAt.toISOString(),
  revokedAt: toIsoOrNull(key.revokedAt),
  lastUsedAt: toIsoOrNull(key.lastUsedAt),
});

function describeShops(shops: string[] | null): string {
  if (shops === null) return 'all shops';
  const omittedCount = shops.length - MAX_DESCRIBED_SHOPS;
  const list = shops.slice(0, MAX_DESCRIBED_SHOPS).join(', ') || 'no shop';
  return omittedCount > 0 ? `${list} and ${omittedCount} more` : list;
}

/** Formats a key's name and permissions, for the audit log and the command line. */
export const describeApiKey = ({ name, readOnly, shops, expiresAt }: ApiKeyView): string =>
  `${name}: ${readOnly ? 'read-only' : 'full'} access to ${describeShops(shops)}, expires ${expiresAt}`;
