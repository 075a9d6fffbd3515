import type { Shop } from '../platform/database/prisma.ts';
import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import { getAppSecrets } from '../shopify/library.ts';
import { listInstallableApps, listAuthorizedApps } from './app-authorization.ts';
import type { AppServices, ShopifyApp } from './apps.ts';
import { decryptCredentials } from './credentials.ts';

export interface WebhookSigner {
  secret: string;
  /** Null for a secret that the operator configured on the shop. */
  app: ShopifyApp | null;
}

/** Returns the secrets that the operator configured on `shop`: `clientSecret` and `webhookSecret`. */
function listManualSecrets(encryption: EncryptionService, shop: Shop): string[] {
  const credentials = decryptCredentials(encryption, shop);
  return [
    ...(credentials?.kind === 'client_credentials' ? [credentials.clientSecret] : []),
    ...(shop.encryptedWebhookSecret ? [encryption.decrypt(shop.encryptedWebhookSecret)] : []),
  ];
}

/** Returns every secret that may sign a webhook for `domain`. `shop` is null if it is not stored. */
export async function listWebhookSigners(
  services: AppServices,
  domain: string,
  shop: Shop | null,
): Promise<WebhookSigner[]> {
  const apps = await (shop
    ? listAuthorizedApps(services, shop)
    : listInstallableApps(services, domain, null));
  return [
    ...apps.flatMap((app) => getAppSecrets(app).map((secret) => ({ secret, app }))),
    ...(shop ? listManualSecrets(services.encryption, shop) : []).map((secret) => ({ secret, app: null })),
  ];
}

/** Returns whether the credentials of `shop` belong to the signer's app, so that uninstalling it revokes them. */
export function usesSignerCredentials(
  encryption: EncryptionService,
  shop: Shop,
  { app }: Pick<WebhookSigner, 'app'>,
): boolean {
  const credentials = decryptCredentials(encryption, shop);
  if (!credentials) return false;
  if (credentials.kind === 'oauth') return app?.id === shop.appId;
  return !app || (credentials.kind === 'client_credentials' && credentials.clientId === app.key);
}
