import { hasProtectedCredentials } from '../../credentials/app-authorization.ts';
import type { AppServices, ShopifyApp } from '../../credentials/apps.ts';
import { assignShopById, deleteUnusedDestination } from '../../destinations/assign-shop.ts';
import { recordAudit } from '../../platform/audit.ts';
import type { Invitation, Prisma, Transaction } from '../../platform/database/prisma.ts';
import type { Platform } from '../../platform/platform.ts';
import type { EncryptionService } from '../../platform/crypto/encryption-service.ts';
import { buildOpenInvitationFilter } from '../../shops/open-invitations.ts';
import { findRemovalTime } from '../../shops/removals.ts';
import { type ShopSettings, shopSettings } from '../../shops/settings.ts';
import { assertAppInstallable } from '../choose-app.ts';
import { InstallRejectedError } from '../install-rejected-error.ts';

export const hashInvitationToken = (encryption: EncryptionService, token: string): Uint8Array<ArrayBuffer> =>
  new Uint8Array(encryption.hash(`invitation:${token}`));

export async function requireInvitation(
  { db, clock }: Pick<Platform, 'db' | 'clock'>,
  filter: Pick<Prisma.InvitationWhereInput, 'id' | 'tokenHash'>,
): Promise<Invitation> {
  const invitation = await db.invitation.findFirst({
    where: { AND: [filter, buildOpenInvitationFilter(clock.now())] },
  });
  if (!invitation) throw new InstallRejectedError('bad_invitation');
  return invitation;
}

/** Throws if installing `app` on `domain` requires an invitation, and `invitation` is null or predates a removal. */
export async function assertInvited(
  { db, config, encryption }: AppServices,
  app: ShopifyApp,
  domain: string,
  invitation: Invitation | null,
): Promise<void> {
  const shop = await db.shop.findUnique({ where: { domain } });
  if (shop) {
    if (!invitation && (await hasProtectedCredentials(db, shop, app)))
      throw new InstallRejectedError('already_connected');
    return;
  }
  const removedAt = await findRemovalTime(encryption, db, domain);
  if (removedAt && (!invitation || invitation.createdAt < removedAt))
    throw new InstallRejectedError('removed');
  if (!invitation && config.installs === 'invite') throw new InstallRejectedError('not_invited');
}

/**
 * Throws if `domain` may not install `app`; otherwise returns the invitation to redeem, if any. An invitation bound
 * to `domain` needs no `invitationId`, which an install from the Shopify admin cannot provide.
 */
export async function authorizeInstall(
  platform: Pick<Platform, 'db' | 'clock' | 'config' | 'encryption'>,
  app: ShopifyApp,
  domain: string,
  invitationId?: string,
): Promise<Invitation | null> {
  const { db, clock } = platform;
  await assertAppInstallable(platform, app, domain);
  const appFilter = { OR: [{ appId: null }, { appId: app.id }] };
  const invitation = invitationId
    ? await requireInvitation(platform, { id: invitationId })
    : await db.invitation.findFirst({
        where: { domain, ...appFilter, ...buildOpenInvitationFilter(clock.now()) },
        orderBy: { seq: 'desc' },
      });
  if (invitation?.domain && invitation.domain !== domain)
    throw new InstallRejectedError('invitation_for_other_shop');
  if (invitation?.appId && invitation.appId !== app.id)
    throw new InstallRejectedError('invitation_for_other_app');
  await assertInvited(platform, app, domain, invitation);
  return invitation;
}

/**
 * Marks the invitation as used and adds `domain` to its destination. Of two concurrent installs, the second is
 * rejected.
 */
export async function redeemInvitation(
  { clock, encryption }: Pick<Platform, 'clock' | 'encryption'>,
  tx: Transaction,
  { id, destinationId, settings }: Invitation,
  domain: string,
): Promise<ShopSettings> {
  const { count } = await tx.invitation.updateMany({
    where: { id, ...buildOpenInvitationFilter(clock.now()) },
    data: { tokenHash: null, usedAt: clock.now(), domain },
  });
  if (count === 0) throw new InstallRejectedError('bad_invitation');
  if (destinationId !== null) {
    const assignment = await assignShopById({ encryption }, tx, destinationId, domain);
    // The destination can be deleted while its invitation is being created.
    if (!assignment) throw new InstallRejectedError('bad_invitation');
    // An invitation without a domain cannot know that its shop already has an identical destination.
    if (assignment.row.id !== destinationId) {
      await tx.invitation.update({ where: { id }, data: { destinationId: assignment.row.id } });
      await deleteUnusedDestination(tx, destinationId, clock.now());
    }
  }
  await recordAudit(tx, clock, { actor: 'shopify', action: 'invitation.used', shop: domain, target: id });
  return shopSettings.parse(settings);
}
