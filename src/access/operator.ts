import type { ApiKey } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { MINUTE, addMilliseconds } from '../platform/time.ts';
import { type ShopScope, toShopScope, WITH_SCOPE } from '../shops/scope.ts';
import type { AdminTokenCheck } from './admin-token-check.ts';
import type { ApiKeyWithScope } from './api-key-view.ts';
import { API_KEY_PREFIX } from './api-keys.ts';
import { hashToken } from './opaque-token.ts';
import type { ScopedKey } from './resource-access.ts';

export type AccessServices = Pick<Platform, 'db' | 'encryption' | 'clock'> & {
  adminToken: string;
  adminTokenCheck: AdminTokenCheck;
};

export interface Operator {
  kind: 'operator';
  /** The `actor` value in the audit log. */
  name: string;
  readOnly: boolean;
  shops: ShopScope;
  /** Undefined for the admin token. */
  key?: Pick<ApiKey, 'id' | 'expiresAt'>;
}

export const ADMIN: Operator = { kind: 'operator', name: 'admin token', readOnly: false, shops: null };

/** Returns null if `operator` can access all shops. */
export function getScopedKey({ key, shops }: Operator): ScopedKey | null {
  if (shops === null) return null;
  if (!key) throw new Error('operator.key is undefined, but only an API key can have a list of shops');
  return { id: key.id, shops };
}

const LAST_USE_PRECISION_MS = MINUTE;

/** Returns the operator for `key` and updates `lastUsedAt`. Returns null if the key is revoked or expired. */
export async function authenticateApiKey(
  { db, clock }: AccessServices,
  key: ApiKeyWithScope,
): Promise<Operator | null> {
  const { id, name, readOnly, expiresAt, revokedAt, lastUsedAt } = key;
  const now = clock.now();
  if (revokedAt || expiresAt <= now) return null;
  if (!lastUsedAt || lastUsedAt < addMilliseconds(now, -LAST_USE_PRECISION_MS))
    await db.apiKey.updateMany({ where: { id }, data: { lastUsedAt: now } });
  return {
    kind: 'operator',
    name: `${name} (${id})`,
    readOnly,
    shops: toShopScope(key),
    key: { id, expiresAt },
  };
}

/**
 * Returns the operator for the admin token or a valid API key, else null. API keys are random, so they bypass the
 * rate limit.
 */
export async function authenticateToken(
  services: AccessServices,
  token: string,
  client: string,
): Promise<Operator | null> {
  const { db, encryption, adminTokenCheck } = services;
  const key =
    token.startsWith(API_KEY_PREFIX) &&
    (await db.apiKey.findUnique({ where: { tokenHash: hashToken(encryption, token) }, include: WITH_SCOPE }));
  if (key) return authenticateApiKey(services, key);
  return adminTokenCheck.verifyToken(token, client) ? ADMIN : null;
}
