import type { Shop, Transaction } from '../platform/database/prisma.ts';
import { InputError } from '../platform/errors.ts';
import type { Platform } from '../platform/platform.ts';
import { saveWebhookSecret } from './repository.ts';

/** Stores `secret` encrypted. Null deletes the stored secret; undefined leaves it unchanged. */
export async function setWebhookSecret(
  { encryption }: Pick<Platform, 'encryption'>,
  tx: Transaction,
  shop: Shop,
  secret: string | null | undefined,
): Promise<Shop> {
  if (secret === undefined) return shop;
  if (secret && shop.credentialKind === 'oauth')
    throw new InputError(
      `webhookSecret: not allowed for ${shop.domain}, which has installed an app whose secret signs its webhooks`,
    );
  return saveWebhookSecret(tx, shop.id, secret === null ? null : encryption.encrypt(secret));
}
