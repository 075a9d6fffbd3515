import { recordAudit } from '../platform/audit.ts';
import type { Invitation, Shop } from '../platform/database/prisma.ts';
import { SECOND, addMilliseconds } from '../platform/time.ts';
import type { Grant } from '../shopify/grants.ts';
import { APP_SCOPES } from '../shopify/library.ts';
import { hasScope } from '../shopify/scopes.ts';
import { createShop } from '../shops/add-shop.ts';
import { checkAccess } from '../shops/check-access.ts';
import type { ShopServices } from '../shops/connect.ts';
import type { ShopifyApp } from '../credentials/apps.ts';
import { toOauthPair } from '../credentials/credentials.ts';
import { markInstalled } from '../shops/repository.ts';
import { changeShop } from '../shops/update-shop.ts';
import { acquireSharedAppsLock } from './apps/save.ts';
import { assertAppInstallable } from './choose-app.ts';
import { assertInvited, redeemInvitation } from './invitations/redeem.ts';
import { InstallRejectedError } from './install-rejected-error.ts';

/**
 * Returns true if `grantedScopes` lacks one of `APP_SCOPES`. Null (not reported by Shopify) is accepted; a poll
 * would detect a missing scope.
 */
export const isMissingRequiredScope = (grantedScopes: string[] | null): boolean =>
  grantedScopes !== null && !APP_SCOPES.every((scope) => hasScope(grantedScopes, scope));

/**
 * Creates the shop, or updates the tokens of an existing shop and preserves its other state. Either is polled
 * immediately.
 */
export async function installShop(
  services: ShopServices,
  app: ShopifyApp,
  domain: string,
  grant: Grant,
  invitation: Invitation | null,
): Promise<Shop> {
  const { db, clock } = services;
  const grantedAt = clock.now();
  if (isMissingRequiredScope(grant.scopes)) throw new InstallRejectedError('missing_scope');
  const access = await checkAccess(services, {
    domain,
    api: 'graphql',
    credentials: toOauthPair(grant, grantedAt),
  });
  access.profile.scopes ??= grant.scopes;

  return db.$transaction(async (tx) => {
    await acquireSharedAppsLock(tx);
    // The row lock waits for a concurrent erasure, after which the query returns no row.
    const [existingShop] = await tx.$queryRaw<{ id: number }[]>`
      SELECT id FROM shops WHERE domain = ${domain} FOR NO KEY UPDATE`;
    await assertAppInstallable({ ...services, db: tx }, app, domain);
    await assertInvited({ ...services, db: tx }, app, domain, invitation);
    await tx.installFailure.deleteMany({ where: { appId: app.id } });
    const settings = invitation ? await redeemInvitation(services, tx, invitation, domain) : {};
    const { id } = existingShop
      ? await changeShop(services, tx, existingShop.id, settings, access)
      : await createShop(services, tx, domain, access, settings);
    await recordAudit(tx, clock, {
      actor: 'shopify',
      action: existingShop ? 'shop.reinstalled' : 'shop.installed',
      shop: domain,
      target: app.id,
    });
    const installedAt = addMilliseconds(grantedAt, access.clockSkewSeconds * SECOND);
    return markInstalled(tx, id, app.id, installedAt);
  });
}
