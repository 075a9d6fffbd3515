import { z } from 'zod';
import { recordAudit } from '../../platform/audit.ts';
import { ConflictError, NotFoundError } from '../../platform/errors.ts';
import { type Page, createPageQueryShape, serialKey, toPage } from '../../platform/paging.ts';
import type { Platform } from '../../platform/platform.ts';
import { assertActivePeriod, type ShopSettings, shopSettings } from '../../shops/settings.ts';
import { type InvitationView, toInvitationView } from './view.ts';

type Services = Pick<Platform, 'db' | 'clock'>;

export const invitationFilter = z.strictObject(createPageQueryShape(serialKey));

/** Returns a page of invitations, newest first. */
export async function listInvitations(
  { db, clock }: Services,
  { limit, cursor }: z.output<typeof invitationFilter>,
): Promise<Page<InvitationView>> {
  const rows = await db.invitation.findMany({
    where: { seq: { lt: cursor } },
    orderBy: { seq: 'desc' },
    take: limit + 1,
  });
  return toPage(
    rows,
    limit,
    ({ seq }) => seq,
    (row) => toInvitationView(row, clock.now()),
  );
}

export async function getInvitation({ db, clock }: Services, id: string): Promise<InvitationView> {
  const row = await db.invitation.findUnique({ where: { id } });
  if (!row) throw new NotFoundError(`Invitation ${id} not found.`);
  return toInvitationView(row, clock.now());
}

/** Changes the settings that the shop gets when it installs the app. The install link stays valid. */
export async function updateInvitationSettings(
  services: Services,
  id: string,
  changes: ShopSettings,
): Promise<void> {
  const invitation = await getInvitation(services, id);
  if (invitation.status !== 'open')
    throw new ConflictError(`Invitation ${id} cannot be changed: its status is ${invitation.status}.`);
  const settings = { ...shopSettings.parse(invitation.settings), ...changes };
  assertActivePeriod(settings);
  await services.db.invitation.update({ where: { id }, data: { settings } });
}

/** Revokes an invitation. This also rejects an install that is pending at Shopify's consent page. */
export async function revokeInvitation({ db, clock }: Services, id: string): Promise<void> {
  await db.invitation.updateMany({
    where: { id, tokenHash: { not: null } },
    data: { tokenHash: null, revokedAt: clock.now() },
  });
  if ((await getInvitation({ db, clock }, id)).usedAt)
    throw new ConflictError(`Invitation ${id} has been used and cannot be revoked. Remove its shop instead.`);
}

/** Marks up to `limit` invitations as expired, with one audit entry each. Returns their count. */
export function expireInvitations({ db, clock }: Services, limit: number): Promise<number> {
  return db.$transaction(async (tx) => {
    const expired = await tx.invitation.updateManyAndReturn({
      where: { tokenHash: { not: null }, expiresAt: { lte: clock.now() } },
      data: { tokenHash: null },
      limit,
    });
    const auditEntries = expired.map(({ id, domain }) => ({
      actor: 'tidemark',
      action: 'invitation.expired',
      shop: domain ?? undefined,
      target: id,
    }));
    await recordAudit(tx, clock, ...auditEntries);
    return expired.length;
  });
}
