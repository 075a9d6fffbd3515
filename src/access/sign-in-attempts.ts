import { MINUTE, SECOND, addMilliseconds } from '../platform/time.ts';
import { type AccessServices, type Operator, authenticateToken } from './operator.ts';

const MAX_FAILURES = 10;
const WINDOW_MS = 15 * MINUTE;

/**
 * Authenticates `token`. The attempt counts as a failure until it succeeds, so concurrent attempts cannot exceed
 * `MAX_FAILURES`.
 */
export async function attemptSignIn(
  services: AccessServices,
  client: string,
  token: string,
): Promise<{ operator: Operator | null } | { retryAfterSeconds: number }> {
  const { db, encryption, clock } = services;
  const now = clock.now();
  const clientHash = new Uint8Array(encryption.hash(`client ${client}`));
  const [{ count, expiresAt }] = await db.$queryRaw<[{ count: number; expiresAt: Date }]>`
    INSERT INTO sign_in_failures AS known (client_hash, count, expires_at)
    VALUES (${clientHash}, 1, ${addMilliseconds(now, WINDOW_MS)})
    ON CONFLICT (client_hash) DO UPDATE SET
      count = CASE WHEN known.expires_at > ${now} THEN known.count + 1 ELSE 1 END,
      expires_at = CASE WHEN known.expires_at > ${now} THEN known.expires_at ELSE excluded.expires_at END
    RETURNING count, expires_at AS "expiresAt"`;
  if (count > MAX_FAILURES)
    return { retryAfterSeconds: Math.ceil((expiresAt.getTime() - now.getTime()) / SECOND) };
  const operator = await authenticateToken(services, token, client);
  if (operator)
    await db.signInFailures.updateMany({ where: { clientHash }, data: { count: { decrement: 1 } } });
  return { operator };
}
