import { ENVIRONMENT_APP_ID, getEnvironmentApp, findAppByClientId } from '../../credentials/apps.ts';
import type { StoredApp, Transaction } from '../../platform/database/prisma.ts';
import { ConflictError, InputError } from '../../platform/errors.ts';
import { generateId } from '../../platform/ids.ts';
import type { Platform } from '../../platform/platform.ts';
import { detachShopsFromApp, scheduleAppTokenRefreshes } from '../../shops/repository.ts';
import type { AppChanges, NewApp } from './settings.ts';
import { type AppView, getApp, INSTALLED_FILTER, createAppNotFoundError } from './view.ts';
import { PRODUCT_SCOPE } from '../../shopify/scopes.ts';

type Services = Pick<Platform, 'db' | 'encryption' | 'config' | 'clock'>;

/**
 * Runs `change` under an exclusive advisory lock, which serializes app changes and waits for install transactions.
 */
function withAppsLock<Result>(
  { db }: Services,
  change: (tx: Transaction) => Promise<Result>,
): Promise<Result> {
  return db.$transaction(async (tx) => {
    await tx.$executeRaw`SELECT pg_advisory_xact_lock(hashtext('tidemark apps'))`;
    return change(tx);
  });
}

/** Acquires a shared advisory lock that blocks changes to apps and their shop lists until `tx` ends. */
export async function acquireSharedAppsLock(tx: Transaction): Promise<void> {
  await tx.$executeRaw`SELECT pg_advisory_xact_lock_shared(hashtext('tidemark apps'))`;
}

async function requireStoredApp(services: Services, tx: Transaction, id: string): Promise<StoredApp> {
  if (id === ENVIRONMENT_APP_ID && getEnvironmentApp(services))
    throw new ConflictError(
      `App ${id} is configured by SHOPIFY_API_KEY and is read-only. Change the environment variables instead.`,
    );
  const row = await tx.storedApp.findUnique({ where: { id } });
  if (!row) throw createAppNotFoundError(id);
  return row;
}

async function assertClientIdUnused(services: Services, tx: Transaction, clientId: string): Promise<void> {
  const conflictingApp = await findAppByClientId({ ...services, db: tx }, clientId);
  if (conflictingApp)
    throw new ConflictError(`clientId: already used by app "${conflictingApp.name}" (${conflictingApp.id})`);
}

async function assertNotInstalled(tx: Transaction, appId: string, messagePrefix: string): Promise<void> {
  const shop = await tx.shop.findFirst({ where: { appId, ...INSTALLED_FILTER }, select: { domain: true } });
  if (shop)
    throw new ConflictError(
      `${messagePrefix} while shop ${shop.domain} has it installed. Remove that shop, or connect it with other credentials.`,
    );
}

async function replaceListedShops(tx: Transaction, appId: string, domains: string[]): Promise<void> {
  await tx.listedShop.deleteMany({ where: { appId, domain: { notIn: domains } } });
  const conflictingListing = await tx.listedShop.findFirst({
    where: { domain: { in: domains }, appId: { not: appId } },
    include: { app: true },
  });
  if (conflictingListing)
    throw new ConflictError(
      `shops: ${conflictingListing.domain} is already listed by app "${conflictingListing.app.name}" (${conflictingListing.appId}). Remove it from that app first.`,
    );
  await tx.listedShop.createMany({
    data: domains.map((domain) => ({ domain, appId })),
    skipDuplicates: true,
  });
}

export async function createApp(services: Services, input: NewApp): Promise<AppView> {
  const { encryption, clock } = services;
  const { clientSecret, previousClientSecret, shops, ...settings } = input;
  const id = generateId('app');
  await withAppsLock(services, async (tx) => {
    await assertClientIdUnused(services, tx, input.clientId);
    await tx.storedApp.create({
      data: {
        ...settings,
        optionalScopes: settings.optionalScopes ?? [PRODUCT_SCOPE],
        id,
        encryptedSecret: encryption.encrypt(clientSecret),
        encryptedPreviousSecret: previousClientSecret ? encryption.encrypt(previousClientSecret) : null,
        servesAnyShop: !shops,
        createdAt: clock.now(),
      },
    });
    await replaceListedShops(tx, id, shops ?? []);
  });
  return getApp(services, id);
}

async function applyChanges(
  services: Services,
  tx: Transaction,
  { id, clientId }: StoredApp,
  { clientSecret, previousClientSecret, shops, ...settings }: AppChanges,
): Promise<void> {
  const { encryption, clock } = services;
  if (settings.clientId !== undefined && settings.clientId !== clientId) {
    await assertClientIdUnused(services, tx, settings.clientId);
    await assertNotInstalled(tx, id, `clientId: cannot be changed for app ${id}`);
  }
  await tx.storedApp.update({
    where: { id },
    data: {
      ...settings,
      ...(clientSecret && { encryptedSecret: encryption.encrypt(clientSecret) }),
      ...(previousClientSecret !== undefined && {
        encryptedPreviousSecret:
          previousClientSecret === null ? null : encryption.encrypt(previousClientSecret),
      }),
      ...(shops !== undefined && { servesAnyShop: shops === null }),
    },
  });
  if (shops !== undefined) await replaceListedShops(tx, id, shops ?? []);
  // Revoking a secret invalidates the tokens obtained with it, so refresh them now with the new secret.
  if (clientSecret) await scheduleAppTokenRefreshes(tx, id, clock.now());
}

export async function updateApp(services: Services, id: string, changes: AppChanges): Promise<AppView> {
  await withAppsLock(services, async (tx) =>
    applyChanges(services, tx, await requireStoredApp(services, tx, id), changes),
  );
  return getApp(services, id);
}

/** Sets a new `clientSecret` and stores the current one as `previousClientSecret`. */
export async function rotateAppSecret(
  services: Services,
  id: string,
  clientSecret: string,
): Promise<AppView> {
  await withAppsLock(services, async (tx) => {
    const row = await requireStoredApp(services, tx, id);
    // Shopify signs with the oldest secret, which a second rotation would discard.
    if (row.encryptedPreviousSecret)
      throw new ConflictError(
        `App ${id} has a secret rotation in progress. Revoke the previous secret in Shopify and clear previousClientSecret first.`,
      );
    const previousClientSecret = services.encryption.decrypt(row.encryptedSecret);
    if (clientSecret === previousClientSecret)
      throw new InputError('clientSecret: must differ from the current secret');
    await applyChanges(services, tx, row, { clientSecret, previousClientSecret });
  });
  return getApp(services, id);
}

/** Deletes a stored app and revokes its open invitations. */
export async function deleteStoredApp(tx: Transaction, id: string, now: Date): Promise<void> {
  await assertNotInstalled(tx, id, `App ${id} cannot be removed`);
  await detachShopsFromApp(tx, id);
  await tx.invitation.updateMany({
    where: { appId: id, tokenHash: { not: null } },
    data: { tokenHash: null, revokedAt: now },
  });
  await tx.installFailure.deleteMany({ where: { appId: id } });
  await tx.storedApp.delete({ where: { id } });
}

export function deleteApp(services: Services, id: string): Promise<void> {
  return withAppsLock(services, async (tx) => {
    await requireStoredApp(services, tx, id);
    await deleteStoredApp(tx, id, services.clock.now());
  });
}
