// A key's scope, permissions and lifetime are bounded when it is created, and revocation includes its descendants.
// Authentication therefore reads only the key's own row.
import { z } from 'zod';
import { recordAudit, type AuditEvent } from '../platform/audit.ts';
import type { Transaction } from '../platform/database/prisma.ts';
import { ConflictError, InputError } from '../platform/errors.ts';
import { generateId } from '../platform/ids.ts';
import type { Platform } from '../platform/platform.ts';
import { DAY, addMilliseconds, minDate, timeInput } from '../platform/time.ts';
import { intersectScopes, shopScopeInput, toScopeCreateData, WITH_SCOPE } from '../shops/scope.ts';
import { type ApiKeyView, type ApiKeyWithToken, describeApiKey, toApiKeyView } from './api-key-view.ts';
import { getApiKey, listActiveDescendants } from './find-api-keys.ts';
import { hashToken, generateToken } from './opaque-token.ts';

type Services = Pick<Platform, 'db' | 'encryption' | 'clock'>;

export const API_KEY_PREFIX = 'tmk_';

const DEFAULT_LIFETIME_DAYS = 90;

export const newApiKey = z
  .strictObject({
    name: z
      .string()
      .trim()
      .min(1)
      .max(100)
      .regex(/^\P{Cc}*$/u, 'must be one line without control characters'),
    readOnly: z.boolean().default(false),
    shops: shopScopeInput.optional().describe("Null means all shops. Defaults to the creator's shops"),
    expiresAt: timeInput
      .optional()
      .describe(
        `In ${DEFAULT_LIFETIME_DAYS} days by default. Capped at the expiry of the key that creates it`,
      ),
  })
  .meta({ id: 'NewApiKey' });

/** Serializes creation and revocation, so that a revocation cannot miss a key that is being created. */
async function lockApiKeys(tx: Transaction): Promise<void> {
  await tx.$executeRaw`SELECT pg_advisory_xact_lock(hashtextextended('api keys', 0))`;
}

const buildAuditEvent = (actor: string, action: string, key: ApiKeyView): AuditEvent => ({
  actor,
  action,
  target: key.id,
  detail: describeApiKey(key),
});

/** Creates a key. `parentId` is the key that authenticated the request, if any. */
export async function createApiKey(
  { db, encryption, clock }: Services,
  { name, readOnly, shops = null, ...input }: z.output<typeof newApiKey>,
  { actor, parentId }: { actor: string; parentId?: string },
): Promise<ApiKeyWithToken> {
  const now = clock.now();
  const expiresAt = input.expiresAt ?? addMilliseconds(now, DEFAULT_LIFETIME_DAYS * DAY);
  if (expiresAt <= now)
    throw new InputError(`expiresAt: must be in the future, received ${expiresAt.toISOString()}`);
  const token = API_KEY_PREFIX + generateToken();
  return db.$transaction(async (tx) => {
    await lockApiKeys(tx);
    const parent = parentId === undefined ? undefined : await getApiKey({ db: tx, clock }, parentId);
    if (parent && parent.status !== 'active')
      throw new ConflictError(`API key ${parent.id} is ${parent.status} and cannot create a key.`);
    const row = await tx.apiKey.create({
      data: {
        id: generateId('key'),
        name,
        parentId,
        readOnly: readOnly || (parent?.readOnly ?? false),
        ...toScopeCreateData(intersectScopes(shops, parent?.shops ?? null)),
        tokenHash: hashToken(encryption, token),
        createdAt: now,
        expiresAt: parent ? minDate(expiresAt, new Date(parent.expiresAt)) : expiresAt,
      },
      include: WITH_SCOPE,
    });
    const key = toApiKeyView(row, now);
    await recordAudit(tx, clock, buildAuditEvent(actor, 'api_key.created', key));
    return { ...key, token };
  });
}

/**
 * Revokes key `id` and its descendants, which invalidates their sessions immediately. The keys remain listed.
 * Returns the keys that were revoked by this call.
 */
export function revokeApiKey({ db, clock }: Services, id: string, actor: string): Promise<ApiKeyView[]> {
  return db.$transaction(async (tx) => {
    await lockApiKeys(tx);
    const services = { db: tx, clock };
    const subtree = [await getApiKey(services, id), ...(await listActiveDescendants(services, id))];
    const keys = subtree.filter(({ revokedAt }) => revokedAt === null);
    const revokedAt = clock.now();
    await tx.apiKey.updateMany({ where: { id: { in: keys.map((key) => key.id) } }, data: { revokedAt } });
    await recordAudit(tx, clock, ...keys.map((key) => buildAuditEvent(actor, 'api_key.revoked', key)));
    return keys.map((key) => ({ ...key, status: 'revoked', revokedAt: revokedAt.toISOString() }));
  });
}
