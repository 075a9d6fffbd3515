import { MINUTE, addMilliseconds } from '../platform/time.ts';
import { hashToken, generateToken } from './opaque-token.ts';
import { type AccessServices, ADMIN, type Operator } from './operator.ts';

const LINK_TTL_MS = 15 * MINUTE;

/**
 * Returns a single-use URL. The code is in the fragment, so servers cannot log it and link previews cannot redeem
 * it.
 */
export async function createSignInLink(
  { db, encryption, clock, adminToken }: AccessServices,
  baseUrl: string,
): Promise<string> {
  const code = generateToken();
  await db.signInLink.create({
    data: {
      codeHash: hashToken(encryption, code),
      adminTokenHash: hashToken(encryption, adminToken),
      expiresAt: addMilliseconds(clock.now(), LINK_TTL_MS),
    },
  });
  return `${baseUrl.replace(/\/+$/, '')}/sign-in#${code}`;
}

export async function redeemSignInLink(
  { db, encryption, clock, adminToken }: AccessServices,
  code: string,
): Promise<Operator | null> {
  const { count } = await db.signInLink.deleteMany({
    where: {
      codeHash: hashToken(encryption, code),
      adminTokenHash: hashToken(encryption, adminToken),
      expiresAt: { gt: clock.now() },
    },
  });
  return count > 0 ? ADMIN : null;
}
