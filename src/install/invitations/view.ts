import { z } from 'zod';
import type { Invitation } from '../../platform/database/prisma.ts';
import { toIsoOrNull, timeOutput } from '../../platform/time.ts';

export const invitationView = z
  .object({
    id: z.string(),
    name: z.string().nullable(),
    status: z.enum(['open', 'used', 'revoked', 'expired']),
    domain: z
      .string()
      .nullable()
      .describe('The shop that the invitation is restricted to, or the shop that used it'),
    appId: z.string().nullable().describe('The app to install. Null selects the app assigned to the shop'),
    settings: z.record(z.string(), z.unknown()),
    destinationId: z.string().nullable(),
    expiresAt: timeOutput,
    usedAt: timeOutput.nullable(),
    createdAt: timeOutput,
  })
  .meta({ id: 'Invitation' });

export const invitationWithLink = invitationView
  .extend({
    url: z.string().describe('The install URL for the merchant. Returned only in this response'),
    destinationSecret: z
      .string()
      .nullable()
      .describe('The signing secret of a newly created destination. Returned only in this response'),
  })
  .meta({ id: 'InvitationWithLink' });

export type InvitationView = z.infer<typeof invitationView>;
export type InvitationWithLink = z.infer<typeof invitationWithLink>;

function getInvitationStatus(
  { usedAt, revokedAt, expiresAt }: Invitation,
  now: Date,
): InvitationView['status'] {
  if (usedAt) return 'used';
  if (revokedAt) return 'revoked';
  return expiresAt <= now ? 'expired' : 'open';
}

export const toInvitationView = (row: Invitation, now: Date): InvitationView => ({
  id: row.id,
  name: row.name,
  status: getInvitationStatus(row, now),
  domain: row.domain,
  appId: row.appId,
  settings: invitationView.shape.settings.parse(row.settings),
  destinationId: row.destinationId,
  expiresAt: row.expiresAt.toISOString(),
  usedAt: toIsoOrNull(row.usedAt),
  createdAt: row.createdAt.toISOString(),
});
