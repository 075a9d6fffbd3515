import type { Shop, Transaction } from '../platform/database/prisma.ts';
import { ConflictError, InputError } from '../platform/errors.ts';
import type { Platform } from '../platform/platform.ts';
import { minDate } from '../platform/time.ts';
import { RESOURCES } from '../shopify/records.ts';
import { checkAccess, type CheckedAccess, toAccessColumns } from './check-access.ts';
import type { ShopServices } from './connect.ts';
import { parseCredentialsInput } from '../credentials/credentials.ts';
import { protectManualCredentials } from '../credentials/app-authorization.ts';
import { getImmediateDueTimes } from './due-times.ts';
import { clearRemoval } from './removals.ts';
import { insertShop } from './repository.ts';
import { assertActivePeriod, DEFAULT_SETTINGS, type NewShop, type ShopSettings } from './settings.ts';
import { setWebhookSecret } from './webhook-secret.ts';
import { enqueueSubscriptionCheck } from './webhook-status.ts';
import { savePersonalDataLimits } from './withheld-data.ts';
import { inheritErasures } from './inherit-erasures.ts';

const createDuplicateShopError = (domain: string): ConflictError =>
  new ConflictError(
    `domain: ${domain} has been added already. Change it with PATCH /api/v1/shops/${domain}.`,
  );

export async function createShop(
  { encryption, clock }: Pick<Platform, 'encryption' | 'clock'>,
  tx: Transaction,
  domain: string,
  access: CheckedAccess,
  settings: ShopSettings,
): Promise<Shop> {
  const { profile } = access;
  const shop = {
    ...DEFAULT_SETTINGS,
    syncFrom: access.now,
    ...settings,
    domain,
    timezone: settings.timezone ?? profile.timezone,
    uninstalledAt: null,
  };
  const created = await insertShop(
    tx,
    {
      ...shop,
      ...getImmediateDueTimes(shop, clock.now()),
      shopifyTimezone: profile.timezone,
      timezonePinned: Boolean(settings.timezone),
      milestonesSince: shop.milestones ? minDate(shop.syncFrom, access.now) : null,
      clockSkewSeconds: access.clockSkewSeconds,
      createdAt: clock.now(),
    },
    toAccessColumns(encryption, access),
  );
  if (!created) throw createDuplicateShopError(domain);
  await clearRemoval(encryption, tx, domain);
  await inheritErasures(encryption, tx, created);
  await protectManualCredentials(tx, domain, access.credentials);
  await tx.stream.createMany({ data: RESOURCES.map((resource) => ({ shopId: created.id, resource })) });
  await savePersonalDataLimits(tx, created.id, access.limits);
  return created;
}

/**
 * Validates the credentials in `input`, unless `checkedAccess` is their result, and stores the shop. `onTransaction`
 * runs in the same transaction.
 */
export async function addShop(
  services: ShopServices,
  input: NewShop,
  onTransaction?: (tx: Transaction) => Promise<void>,
  checkedAccess?: CheckedAccess,
): Promise<Shop> {
  const { domain, accessToken, clientId, clientSecret, webhookSecret, ...settings } = input;
  assertActivePeriod(settings);
  const credentials = parseCredentialsInput({ accessToken, clientId, clientSecret });
  if (!credentials) throw new InputError('accessToken: required, unless clientId and clientSecret are given');
  if (await services.db.shop.count({ where: { domain } })) throw createDuplicateShopError(domain);
  const access =
    checkedAccess ??
    (await checkAccess(services, {
      domain,
      api: settings.api ?? DEFAULT_SETTINGS.api,
      credentials,
      resources: settings.resources,
    }));
  return services.db.$transaction(async (tx) => {
    const created = await createShop(services, tx, domain, access, settings);
    const shop = await setWebhookSecret(services, tx, created, webhookSecret);
    await enqueueSubscriptionCheck(services, tx, shop);
    await onTransaction?.(tx);
    return shop;
  });
}
