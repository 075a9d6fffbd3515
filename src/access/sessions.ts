import { z } from 'zod';
import { DAY, minDate, addMilliseconds } from '../platform/time.ts';
import { shopScopeOutput, WITH_SCOPE } from '../shops/scope.ts';
import { hashToken, generateToken } from './opaque-token.ts';
import { type AccessServices, ADMIN, type Operator, authenticateApiKey } from './operator.ts';

const SESSION_TTL_MS = 7 * DAY;

export const sessionView = z
  .discriminatedUnion('signedIn', [
    z.object({ signedIn: z.literal(true), name: z.string(), readOnly: z.boolean(), shops: shopScopeOutput }),
    z.object({ signedIn: z.literal(false) }),
  ])
  .meta({ id: 'Session' });

export type SessionView = z.infer<typeof sessionView>;

export const toSessionView = (operator: Operator | null): SessionView =>
  operator
    ? { signedIn: true, name: operator.name, readOnly: operator.readOnly, shops: operator.shops }
    : { signedIn: false };

export async function createSession(
  { db, encryption, clock, adminToken }: AccessServices,
  { key }: Operator,
): Promise<{ token: string; expiresAt: Date }> {
  const token = generateToken();
  const maxExpiresAt = addMilliseconds(clock.now(), SESSION_TTL_MS);
  const expiresAt = minDate(maxExpiresAt, key?.expiresAt ?? maxExpiresAt);
  const credentialColumns = key
    ? { apiKeyId: key.id }
    : { adminTokenHash: hashToken(encryption, adminToken) };
  await db.session.create({
    data: { ...credentialColumns, tokenHash: hashToken(encryption, token), expiresAt },
  });
  return { token, expiresAt };
}

export async function authenticateSession(services: AccessServices, token: string): Promise<Operator | null> {
  const { db, encryption, clock, adminToken } = services;
  const session = await db.session.findUnique({
    where: {
      tokenHash: hashToken(encryption, token),
      expiresAt: { gt: clock.now() },
      OR: [{ apiKeyId: { not: null } }, { adminTokenHash: hashToken(encryption, adminToken) }],
    },
    include: { apiKey: { include: WITH_SCOPE } },
  });
  if (!session) return null;
  const { apiKeyId, apiKey } = session;
  return apiKeyId === null ? ADMIN : apiKey && authenticateApiKey(services, apiKey);
}

export async function deleteSession({ db, encryption }: AccessServices, token: string): Promise<void> {
  await db.session.deleteMany({ where: { tokenHash: hashToken(encryption, token) } });
}
