import type { Prisma } from '../platform/database/prisma.ts';

/** Builds the filter for the invitations that are not used, revoked or expired at `now`. */
export const buildOpenInvitationFilter = (now: Date): Prisma.InvitationWhereInput => ({
  tokenHash: { not: null },
  expiresAt: { gt: now },
});
