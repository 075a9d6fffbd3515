import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { hasAnyApp } from '../../credentials/apps.ts';
import { type CheckedDestination, findOrInsertDestination } from '../../destinations/assign-shop.ts';
import { checkShopDestination } from '../../destinations/save.ts';
import { newShopDestination } from '../../destinations/settings.ts';
import type { Clients } from '../../delivery/outbound/clients.ts';
import { ConflictError, InputError } from '../../platform/errors.ts';
import { generateId } from '../../platform/ids.ts';
import type { Platform } from '../../platform/platform.ts';
import { DAY, addMilliseconds, timeInput } from '../../platform/time.ts';
import { shopDomainSchema } from '../../shops/domain.ts';
import { assertActivePeriod, shopSettings } from '../../shops/settings.ts';
import { assertAppInstallable, chooseApp } from '../choose-app.ts';
import { InstallRejectedError } from '../install-rejected-error.ts';
import { hashInvitationToken } from './redeem.ts';
import { type InvitationWithLink, toInvitationView } from './view.ts';

const DEFAULT_LIFETIME_MS = 7 * DAY;

type Services = Platform & Clients;

export const newInvitation = z
  .strictObject({
    name: z.string().trim().min(1).max(200).describe('A note for the operator'),
    domain: shopDomainSchema.describe('Restricts the invitation to this shop'),
    appId: z.string().max(100).describe('The app to install. Defaults to the app assigned to the shop'),
    expiresAt: timeInput.describe('Defaults to 7 days from now'),
    settings: shopSettings,
    destinationId: z.string().max(100).describe('An existing destination to whose `shops` the shop is added'),
    destination: newShopDestination.describe(
      'A destination to create for this shop only, unless it has an identical one',
    ),
  })
  .partial()
  .refine(({ destinationId, destination }) => destinationId === undefined || !destination, {
    error: 'destinationId, destination: expected at most one, received both',
  })
  .meta({ id: 'NewInvitation' });

type NewInvitation = z.output<typeof newInvitation>;

/** Validates `destinationId`, or the settings of `destination`, which it returns. */
async function checkDestination(
  services: Services,
  { destinationId: id, destination }: NewInvitation,
): Promise<CheckedDestination | undefined> {
  if (destination) return checkShopDestination(services, destination);
  if (
    id !== undefined &&
    !(await services.db.destination.count({ where: { id, kind: { not: 'call' }, ownerShopId: null } }))
  )
    throw new InputError(`destinationId: destination ${id} not found, or owned by a merchant`);
  return undefined;
}

/**
 * Throws if no app can be installed with the invitation, so that the operator gets the error instead of the
 * merchant.
 */
async function assertInvitationUsable(services: Services, { appId, domain }: NewInvitation): Promise<void> {
  if (!(await hasAnyApp(services)))
    throw new ConflictError(
      'No Shopify app is configured. Create one, or set SHOPIFY_API_KEY and SHOPIFY_API_SECRET.',
    );
  try {
    const app = await chooseApp(services, appId ?? null, domain ?? null);
    if (domain) await assertAppInstallable(services, app, domain);
  } catch (error) {
    if (!(error instanceof InstallRejectedError)) throw error;
    if (error.reason === 'not_served')
      throw new InputError(
        `domain: ${appId ? `app ${appId} does not serve` : 'no app serves'} ${domain ?? 'this shop'}; add it to an app's shops`,
      );
    throw new InputError(appId ? `appId: app ${appId} not found` : 'appId: required, unless domain is set');
  }
}

export async function createInvitation(
  services: Services,
  input: NewInvitation,
): Promise<InvitationWithLink> {
  const { db, encryption, clock, config } = services;
  await assertInvitationUsable(services, input);
  const now = clock.now();
  const { name, domain, appId, settings = {}, expiresAt = addMilliseconds(now, DEFAULT_LIFETIME_MS) } = input;
  if (expiresAt <= now)
    throw new InputError(`expiresAt: must be in the future, received ${expiresAt.toISOString()}`);
  assertActivePeriod(settings);

  const checkedDestination = await checkDestination(services, input);
  const token = randomBytes(32).toString('base64url');
  const { row, secret } = await db.$transaction(async (tx) => {
    // The destination exists before the install, so that its receiver can be configured before the first event.
    const assignment =
      checkedDestination && (await findOrInsertDestination(services, tx, checkedDestination, domain));
    const invitation = await tx.invitation.create({
      data: {
        id: generateId('inv'),
        tokenHash: hashInvitationToken(encryption, token),
        name,
        domain,
        appId,
        settings,
        destinationId: assignment?.row.id ?? input.destinationId,
        expiresAt,
        createdAt: now,
      },
    });
    return { row: invitation, secret: assignment?.secret ?? null };
  });
  return {
    ...toInvitationView(row, now),
    url: `${config.appUrl}/auth?${domain ? `shop=${domain}&` : ''}invitation=${token}`,
    destinationSecret: secret,
  };
}
