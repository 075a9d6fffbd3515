import { z } from 'zod';
import { ENVIRONMENT_APP_ID, type ShopifyApp } from '../credentials/apps.ts';
import { withTokenLease } from '../shops/tokens/token-lease.ts';
import type { Shop } from '../platform/database/prisma.ts';
import { MINUTE } from '../platform/time.ts';
import {
  buildAdminUrl,
  beginAuthorization,
  exchangeAuthorizationCode,
} from '../shopify/authorization-code.ts';
import { findQuerySigningSecret } from '../shopify/signatures.ts';
import type { ShopServices } from '../shops/connect.ts';
import { shopDomainSchema } from '../shops/domain.ts';
import { reportSignatureFailure, withFailureReport } from './apps/install-failures.ts';
import { chooseApp, rethrowUnlessConnected } from './choose-app.ts';
import { installShop } from './install-shop.ts';
import { authorizeInstall } from './invitations/redeem.ts';
import { InstallRejectedError, hasRejectionReason } from './install-rejected-error.ts';

/** Allows time to sign in to Shopify and read the consent page. */
const STATE_LIFETIME_MS = 15 * MINUTE;

/** A pending install. It is stored in a signed cookie, so that unauthenticated requests create no database rows. */
export const attemptSchema = z.object({
  state: z.string(),
  appId: z.string().default(ENVIRONMENT_APP_ID),
  /** Null if the merchant selects the shop in Shopify. */
  domain: z.string().nullable(),
  invitationId: z.string().optional(),
  /** The token of the invitation's link, for starting the install again. */
  invitationToken: z.string().optional(),
  expiresAt: z.number(),
});

type Attempt = z.infer<typeof attemptSchema>;

export async function beginInstall(
  services: ShopServices,
  app: ShopifyApp,
  domain: string | null,
  invitationId?: string,
): Promise<{ consentUrl: string; attempt: Attempt }> {
  if (domain)
    await authorizeInstall(services, app, domain, invitationId).catch((error: unknown) => {
      // The callback checks these again. Rejecting here would tell any visitor that the shop is or was a client.
      if (!hasRejectionReason(error, 'removed', 'already_connected')) throw error;
    });
  const { consentUrl, state } = await beginAuthorization(services.config, app, domain);
  const expiresAt = services.clock.now().getTime() + STATE_LIFETIME_MS;
  return { consentUrl, attempt: { state, appId: app.id, domain, invitationId, expiresAt } };
}

/**
 * Completes an OAuth install. `query` is the callback's query, and `attempt` is the unexpired cookie value for its
 * `state`. `shop` is null if the shop keeps the credentials that the operator entered.
 */
export async function finishInstall(
  services: ShopServices,
  query: URLSearchParams,
  attempt: Attempt | null,
): Promise<{ shop: Shop | null; adminUrl: string }> {
  const { db, config } = services;
  if (query.has('error')) throw new InstallRejectedError('declined');
  if (!attempt) throw new InstallRejectedError('stale_state');
  const { state, invitationId, expiresAt } = attempt;
  const app = await chooseApp(services, attempt.appId, null);
  // With a duplicate parameter, signature verification and the code exchange would read different values.
  const isAmbiguous = new Set(query.keys()).size !== query.size;
  const signingSecret = isAmbiguous ? null : await findQuerySigningSecret(app, query);
  if (!signingSecret) {
    if (!isAmbiguous) await reportSignatureFailure(services, app);
    throw new InstallRejectedError('bad_signature');
  }
  const domain = attempt.domain ?? shopDomainSchema.safeParse(query.get('shop')).data;
  if (query.get('shop') !== domain) throw new InstallRejectedError('other_shop');
  const insertResult = await db.spentState.createMany({
    data: { state, expiresAt: new Date(expiresAt) },
    skipDuplicates: true,
  });
  if (insertResult.count === 0) throw new InstallRejectedError('stale_state');

  const grantee = { config, pause: services.pause, app, domain, signingSecret };
  const adminUrl = buildAdminUrl(grantee);
  try {
    // Authorize before acquiring the lease, so that unauthorized attempts cannot block the shop's token refreshes.
    const invitation = await authorizeInstall(services, app, domain, invitationId);
    const shop = await withTokenLease(services, domain, async () => {
      const grant = await withFailureReport(services, app, exchangeAuthorizationCode(grantee, query));
      return installShop(services, app, domain, grant, invitation);
    });
    return { shop, adminUrl };
  } catch (error) {
    await rethrowUnlessConnected(services, app, domain, error);
    return { shop: null, adminUrl };
  }
}
