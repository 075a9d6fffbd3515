import type { Shop, Transaction } from '../platform/database/prisma.ts';
import { ConflictError, NotFoundError } from '../platform/errors.ts';
import type { Platform } from '../platform/platform.ts';
import { floorToSecond, HOUR, maxDate, SECOND, addMilliseconds } from '../platform/time.ts';
import { isActive } from './activity.ts';
import { checkAccess, type CheckedAccess, toAccessColumns } from './check-access.ts';
import type { ShopServices } from './connect.ts';
import { ENVIRONMENT_APP_ID } from '../credentials/apps.ts';
import { parseCredentialsInput } from '../credentials/credentials.ts';
import { protectManualCredentials } from '../credentials/app-authorization.ts';
import { getImmediateDueTimes, getNextPollTime, getNextSweepTime } from './due-times.ts';
import { savePausedByMerchant, saveSettings, type StaleSecretReset } from './repository.ts';
import { lockShop, requireShop } from './find-shop.ts';
import { assertActivePeriod, type ShopChanges, type ShopSettings } from './settings.ts';
import { setWebhookSecret } from './webhook-secret.ts';
import { enqueueSubscriptionCheck } from './webhook-status.ts';
import { savePersonalDataLimits } from './withheld-data.ts';

const INCREMENT_EPOCH = { epoch: { increment: 1 } };
const MILESTONE_LOOKBACK_MS = 48 * HOUR;
export const NO_STREAM_ERROR = {
  sweepError: null,
  sweepFailures: 0,
  error: null,
  errorCode: null,
  errorStatus: null,
  failures: 0,
  failingSince: null,
};

function computeUpdatedDueTimes(
  before: Shop,
  after: Shop,
  pollNow: boolean,
  now: Date,
): Partial<ReturnType<typeof getImmediateDueTimes>> {
  if (pollNow || !isActive(before, now) || !isActive(after, now)) return getImmediateDueTimes(after, now);
  const isScheduleUnchanged =
    before.schedule === after.schedule &&
    before.timezone === after.timezone &&
    before.endsAt?.getTime() === after.endsAt?.getTime();
  const isOverdue = before.nextRunAt !== null && before.nextRunAt <= now;
  if (isScheduleUnchanged || isOverdue) return {};
  return { nextRunAt: getNextPollTime(after, now), nextSweepAt: getNextSweepTime(after, now) };
}

/**
 * Builds the update that clears the previous connection method's webhook secret and app, because a client may know
 * that secret.
 */
function buildStaleSecretReset(before: Shop, { credentials }: CheckedAccess): StaleSecretReset {
  return {
    ...(credentials.kind !== before.credentialKind && { encryptedWebhookSecret: null }),
    ...(before.appId !== ENVIRONMENT_APP_ID && { appId: null, installedAt: null }),
  };
}

/**
 * Returns the time from which milestone events are emitted, and rewinds the watermarks by `MILESTONE_LOOKBACK_MS`.
 * Shopify has no timestamp for unlogged deletions or for some payments and consents, so the next poll records a
 * baseline for recently updated records.
 */
async function startMilestones(tx: Transaction, shop: Shop, now: Date): Promise<Date> {
  const since = floorToSecond(addMilliseconds(now, shop.clockSkewSeconds * SECOND));
  const watermark = maxDate(shop.syncFrom, addMilliseconds(since, -MILESTONE_LOOKBACK_MS));
  const streams = { shopId: shop.id, resource: { not: 'checkouts' } } as const;
  await tx.stream.updateMany({
    where: streams,
    data: { logReadThrough: null, lastIdChecked: '', allIdsChecked: false, ...INCREMENT_EPOCH },
  });
  await tx.stream.updateMany({ where: { ...streams, watermark: { gt: watermark } }, data: { watermark } });
  return since;
}

/** Applies `settings` and the validated credentials in `access`. The ledger and existing events are unchanged. */
export async function changeShop(
  { encryption, clock }: Pick<Platform, 'encryption' | 'clock'>,
  tx: Transaction,
  id: number,
  { timezone: requestedZone, ...settings }: ShopSettings,
  access?: CheckedAccess,
): Promise<Shop> {
  const before = await lockShop(tx, id);
  if (!before) throw new NotFoundError(`Shop ${id} not found: it has been removed.`);
  const shopifyTimezone = access?.profile.timezone ?? before.shopifyTimezone;
  const timezonePinned = requestedZone === undefined ? before.timezonePinned : requestedZone !== null;
  const changes = {
    ...settings,
    shopifyTimezone,
    timezonePinned,
    timezone: timezonePinned ? (requestedZone ?? before.timezone) : shopifyTimezone,
  };
  const after = { ...before, ...changes, ...(access && { uninstalledAt: null }) };
  assertActivePeriod(after);

  // Reading restarts from the earlier `syncFrom`. The ledger prevents duplicate events.
  const isSyncFromEarlier = after.syncFrom < before.syncFrom;
  if (isSyncFromEarlier)
    await tx.stream.updateMany({
      where: { shopId: id },
      data: { watermark: null, cutoff: null, verifiedThrough: null, hiddenBefore: null, ...INCREMENT_EPOCH },
    });
  // `track` selects the time field, so the progress of in-flight runs is invalid after it changes.
  if (after.track !== before.track)
    await tx.stream.updateMany({ where: { shopId: id }, data: INCREMENT_EPOCH });
  const removedResources = before.resources.filter((resource) => !after.resources.includes(resource));
  const resolvedErrorFilters = [
    { resource: { in: removedResources } },
    ...(access ? [{ errorCode: 'unauthorized' }] : []),
  ];
  await tx.stream.updateMany({
    where: { shopId: id, OR: resolvedErrorFilters },
    data: { ...NO_STREAM_ERROR, ...INCREMENT_EPOCH },
  });
  if (access) {
    await savePersonalDataLimits(tx, id, access.limits);
    await protectManualCredentials(tx, before.domain, access.credentials);
  }
  const startsMilestones = settings.milestones === true && !before.milestones;

  return saveSettings(
    tx,
    id,
    {
      ...changes,
      ...(startsMilestones && { milestonesSince: await startMilestones(tx, after, clock.now()) }),
      ...(settings.milestones === false && { milestonesSince: null }),
      ...computeUpdatedDueTimes(
        before,
        after,
        isSyncFromEarlier || startsMilestones || access !== undefined,
        clock.now(),
      ),
    },
    access && { ...toAccessColumns(encryption, access), ...buildStaleSecretReset(before, access) },
  );
}

/**
 * Validates any new credentials, unless `checkedAccess` is their result, and applies `changes`. `onTransaction` runs
 * in the same transaction.
 */
export async function updateShop(
  services: ShopServices,
  domain: string,
  changes: ShopChanges,
  onTransaction?: (tx: Transaction) => Promise<void>,
  checkedAccess?: CheckedAccess,
): Promise<Shop> {
  const { accessToken, clientId, clientSecret, webhookSecret, ...settings } = changes;
  const shop = await requireShop(services.db, domain);
  const credentials = parseCredentialsInput({ accessToken, clientId, clientSecret });
  const { api, resources } = { ...shop, ...settings };
  const access =
    credentials && (checkedAccess ?? (await checkAccess(services, { domain, api, resources, credentials })));
  return services.db.$transaction(async (tx) => {
    const changed = await changeShop(services, tx, shop.id, settings, access);
    const updated = await setWebhookSecret(services, tx, changed, webhookSecret);
    await enqueueSubscriptionCheck(services, tx, updated);
    await onTransaction?.(tx);
    return updated;
  });
}

/** Pauses or resumes a shop for its merchant. A pause by the operator remains the operator's. */
export function setPausedByMerchant(services: ShopServices, id: number, paused: boolean): Promise<void> {
  return services.db.$transaction(async (tx) => {
    const shop = await lockShop(tx, id);
    if (shop?.paused && !shop.pausedByMerchant) {
      if (paused) return;
      throw new ConflictError(
        `paused: the operator paused ${shop.domain}, so only the operator can resume it`,
      );
    }
    await changeShop(services, tx, id, { paused });
    const updated = await savePausedByMerchant(tx, id, paused);
    await enqueueSubscriptionCheck(services, tx, updated);
  });
}
