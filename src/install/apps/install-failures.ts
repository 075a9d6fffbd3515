// A wrong client secret fails only in the merchant's browser, so these failures are stored for the operator.
import { queueNotice } from '../../alerts/notices.ts';
import type { AppServices, ShopifyApp } from '../../credentials/apps.ts';
import type { EncryptionService } from '../../platform/crypto/encryption-service.ts';
import type { Platform } from '../../platform/platform.ts';
import { ShopifyError } from '../../shopify/errors.ts';

const ADVICE = "Compare the app's client secret with the one in Shopify's Dev Dashboard.";

const hashAppSecrets = (encryption: EncryptionService, { key, secret, previousSecret }: ShopifyApp): Buffer =>
  encryption.hash(`install failure:${JSON.stringify([key, secret, previousSecret])}`);

async function reportInstallFailure(platform: Platform, app: ShopifyApp, cause: string): Promise<void> {
  const { db, encryption, clock, config } = platform;
  const secretHash = hashAppSecrets(encryption, app);
  const message = `${cause}. ${ADVICE}`;
  const failure = { secretHash: new Uint8Array(secretHash), message, failedAt: clock.now() };
  await db.$transaction(async (tx) => {
    await tx.installFailure.upsert({
      where: { appId: app.id },
      create: { appId: app.id, ...failure },
      update: failure,
    });
    // Anyone can send a wrong signature. If the app is installed, a wrong secret raises its shops' incidents instead.
    if (await tx.shop.count({ where: { appId: app.id, installedAt: { not: null } }, take: 1 })) return;
    await queueNotice(platform, tx, {
      dedupeKey: `install-failure:${app.id}:${secretHash.toString('hex', 0, 8)}`,
      title: `An install of ${app.name} failed`,
      lines: [message],
      link: `${config.publicUrl}/apps`,
    });
  });
}

export const reportSignatureFailure = (platform: Platform, app: ShopifyApp): Promise<void> =>
  reportInstallFailure(platform, app, "An install's signature did not match the client secret");

/** Awaits `grantRequest`, and reports the failure if Shopify rejects it. */
export async function withFailureReport<Result>(
  platform: Platform,
  app: ShopifyApp,
  grantRequest: Promise<Result>,
): Promise<Result> {
  try {
    return await grantRequest;
  } catch (error) {
    if (error instanceof ShopifyError && error.code === 'unauthorized')
      await reportInstallFailure(platform, app, error.message);
    throw error;
  }
}

/** Returns the failures that occurred with the current credentials of `apps`, by app id. */
export async function listInstallFailures(
  { db, encryption }: AppServices,
  apps: ShopifyApp[],
): Promise<Map<string, { message: string; at: string }>> {
  const rows = await db.installFailure.findMany({ where: { appId: { in: apps.map(({ id }) => id) } } });
  return new Map(
    rows
      .filter(({ appId, secretHash }) =>
        apps.some((app) => app.id === appId && hashAppSecrets(encryption, app).equals(secretHash)),
      )
      .map(({ appId, message, failedAt }) => [appId, { message, at: failedAt.toISOString() }]),
  );
}
