// Owns every write to `shops`. test/platform/table-owners.test.ts fails on such a write in any other module.
import type { CredentialColumns } from '../credentials/credentials.ts';
import { Prisma, type Shop, type Transaction } from '../platform/database/prisma.ts';
import type { SqlTransaction } from '../platform/database/sql.ts';
import type { ShopSettings } from './settings.ts';

const { sql } = Prisma;

export type ScheduledKind = 'poll' | 'sweep';

export const DUE_TIME_COLUMNS: Record<ScheduledKind, Prisma.Sql> = {
  poll: sql`next_run_at`,
  sweep: sql`next_sweep_at`,
};

type DueTimes = Pick<Shop, 'nextRunAt' | 'nextSweepAt' | 'pendingSince'>;

/** The operator's settings, with the columns that are derived from them. */
type SettingColumns = Omit<ShopSettings, 'timezone'> &
  Pick<Shop, 'timezone' | 'timezonePinned' | 'shopifyTimezone'> &
  Partial<Pick<Shop, 'milestonesSince'> & DueTimes>;

/** Credentials that Shopify accepted, with the profile that it returned for them. */
export type AccessColumns = CredentialColumns & Pick<Shop, 'name' | 'currency'> & { scopes: string[] | null };

/** The columns of a previous connection method that a reconnection clears. */
export type StaleSecretReset = Partial<Record<'encryptedWebhookSecret' | 'appId' | 'installedAt', null>>;

/** A write with this key has no effect once the shop has newer credentials. */
type CredentialsKey = Pick<Shop, 'id' | 'credentialVersion'>;

const NEXT_CREDENTIAL_VERSION = { credentialVersion: { increment: 1 } };

/** Has no effect if the shop was removed. */
async function updateIfExists(
  tx: Transaction,
  where: Prisma.ShopWhereInput,
  data: Prisma.ShopUpdateManyMutationInput,
): Promise<void> {
  await tx.shop.updateMany({ where, data });
}

// Creation, settings and removal

/** Returns null if a shop with that domain exists. */
export async function insertShop(
  tx: Transaction,
  shop: Omit<Prisma.ShopCreateManyInput, keyof AccessColumns>,
  access: AccessColumns,
): Promise<Shop | null> {
  const data = { ...shop, ...access, scopes: access.scopes ?? Prisma.DbNull };
  const [created] = await tx.shop.createManyAndReturn({ data, skipDuplicates: true });
  return created ?? null;
}

/** Stores `settings`. With `access`, also reconnects the shop. */
export const saveSettings = (
  tx: Transaction,
  id: number,
  settings: SettingColumns,
  access?: AccessColumns & StaleSecretReset,
): Promise<Shop> =>
  tx.shop.update({
    where: { id },
    data: {
      ...settings,
      ...(settings.paused !== undefined && { pausedByMerchant: false }),
      ...(access && {
        ...access,
        ...NEXT_CREDENTIAL_VERSION,
        scopes: access.scopes ?? Prisma.DbNull,
        unauthorizedAt: null,
        uninstalledAt: null,
      }),
    },
  });

export const savePausedByMerchant = (tx: Transaction, id: number, pausedByMerchant: boolean): Promise<Shop> =>
  tx.shop.update({ where: { id }, data: { pausedByMerchant } });

export const saveWebhookSecret = (
  tx: Transaction,
  id: number,
  encryptedWebhookSecret: Shop['encryptedWebhookSecret'],
): Promise<Shop> => tx.shop.update({ where: { id }, data: { encryptedWebhookSecret } });

/** Cascades to all of the shop's rows. Returns false if the shop was removed already. */
export const deleteShopRow = async (tx: Transaction, id: number): Promise<boolean> =>
  (await tx.shop.deleteMany({ where: { id } })).count > 0;

// Apps

export const markInstalled = (tx: Transaction, id: number, appId: string, installedAt: Date): Promise<Shop> =>
  tx.shop.update({ where: { id }, data: { installedAt, appId } });

/** Deletes the credentials and the due times. `appId` verifies the app's later shop/redact webhook. */
export const markUninstalled = (
  tx: Transaction,
  id: number,
  appId: string | null,
  now: Date,
): Promise<void> =>
  updateIfExists(
    tx,
    { id },
    {
      appId,
      installedAt: null,
      uninstalledAt: now,
      unauthorizedAt: null,
      encryptedCredentials: null,
      ...NEXT_CREDENTIAL_VERSION,
      refreshDueAt: null,
      nextRunAt: null,
      nextSweepAt: null,
      pendingSince: null,
    },
  );

/** Records the uninstall of an app whose credentials the shop does not use. */
export const clearInstalledApp = (tx: Transaction, id: number): Promise<void> =>
  updateIfExists(tx, { id }, { installedAt: null, appId: null });

export const detachShopsFromApp = (tx: Transaction, appId: string): Promise<void> =>
  updateIfExists(tx, { appId }, { appId: null });

// Tokens

/** `unauthorizedAt` is set if Shopify rejected the refresh token. */
export type RenewedCredentials = CredentialColumns & { unauthorizedAt?: Date };

export const saveRenewedCredentials = (
  tx: Transaction,
  { id, credentialVersion }: CredentialsKey,
  columns: RenewedCredentials,
): Promise<void> => updateIfExists(tx, { id, credentialVersion }, { ...columns, ...NEXT_CREDENTIAL_VERSION });

/** Retains the time of the first rejection. */
export const markUnauthorized = (
  tx: Transaction,
  { id, credentialVersion }: CredentialsKey,
  now: Date,
): Promise<void> =>
  updateIfExists(
    tx,
    { id, credentialVersion, uninstalledAt: null, unauthorizedAt: null },
    { unauthorizedAt: now },
  );

export const postponeTokenRefresh = (
  tx: Transaction,
  { id, credentialVersion }: CredentialsKey,
  refreshDueAt: Date,
): Promise<void> => updateIfExists(tx, { id, credentialVersion }, { refreshDueAt });

/** Makes the refresh token of every shop of the app due at `now`. */
export const scheduleAppTokenRefreshes = (tx: Transaction, appId: string, now: Date): Promise<void> =>
  updateIfExists(tx, { appId, refreshDueAt: { not: null } }, { refreshDueAt: now });

// Values that Shopify reports

/** `changedAt` is the trigger time of the webhook that reported `scopes`, if one did. */
export const saveScopes = (tx: Transaction, id: number, scopes: string[], changedAt?: Date): Promise<void> =>
  updateIfExists(tx, { id }, { scopes, scopesChangedAt: changedAt });

/** An undefined field of `profile` retains its value. */
export const saveProfile = (
  tx: Transaction,
  id: number,
  profile: Partial<Pick<Shop, 'name' | 'currency' | 'shopifyTimezone'>>,
  changedAt: Date,
): Promise<void> => updateIfExists(tx, { id }, { ...profile, profileChangedAt: changedAt });

export const markThrottled = (tx: Transaction, id: number, now: Date): Promise<void> =>
  updateIfExists(tx, { id }, { throttledAt: now });

// Webhooks

/** Returns the shop, locked until `tx` ends, or null if it was removed. */
export async function markWebhookReceived(tx: Transaction, id: number, now: Date): Promise<Shop | null> {
  const [shop] = await tx.shop.updateManyAndReturn({ where: { id }, data: { lastWebhookAt: now } });
  return shop ?? null;
}

export const saveSubscribedUrl = (
  tx: Transaction,
  id: number,
  url: string | null,
  now: Date,
): Promise<void> => updateIfExists(tx, { id }, { subscribedUrl: url, subscribedAt: now });

export const recordSubscriptionCheck = (
  tx: Transaction,
  id: number,
  error: string | null,
  nextCheckAt: Date,
): Promise<void> => updateIfExists(tx, { id }, { subscriptionError: error, subscriptionsDueAt: nextCheckAt });

export async function markSubscriptionCheckDue(tx: SqlTransaction, id: number): Promise<void> {
  await tx.$executeRaw`UPDATE shops SET subscriptions_due_at = NULL WHERE id = ${id}`;
}

/** Makes a check due for each shop that is subscribed at a URL other than `currentUrl`. */
export const markOutdatedSubscriptionsDue = (tx: Transaction, currentUrl: string): Promise<void> =>
  updateIfExists(tx, { subscribedUrl: { not: currentUrl } }, { subscriptionsDueAt: null });

/** Returns the ids of up to `limit` unlocked shops whose check is due, and moves their due time to `nextCheckAt`. */
export async function claimDueSubscriptionChecks(
  tx: Transaction,
  { now, nextCheckAt, limit }: { now: Date; nextCheckAt: Date; limit: number },
): Promise<number[]> {
  const rows = await tx.$queryRaw<{ id: number }[]>`
    UPDATE shops SET subscriptions_due_at = ${nextCheckAt} WHERE id = ANY(ARRAY(
      SELECT id FROM shops WHERE subscriptions_due_at IS NULL OR subscriptions_due_at <= ${now}
      LIMIT ${limit} FOR NO KEY UPDATE SKIP LOCKED))
    RETURNING id`;
  return rows.map(({ id }) => id);
}

// Runs

/** Moves each shop's due time of `kind` to `next`. A poll remains pending since its earliest due time. */
export async function advanceDueTimes(
  tx: Transaction,
  kind: ScheduledKind,
  dueTimes: { shop: number; next: Date | null }[],
): Promise<void> {
  await tx.$executeRaw`
    UPDATE shops SET ${DUE_TIME_COLUMNS[kind]} = next, owed_since = coalesce(owed_since, CASE WHEN ${kind} = 'poll' THEN next_run_at END)
    FROM json_to_recordset(${JSON.stringify(dueTimes)}::json) AS moved (shop int, next timestamptz) WHERE id = shop`;
}

export type PollSchedule = Partial<Pick<Shop, 'nextRunAt' | 'pendingSince'>>;

interface RunOutcome {
  clockSkewSeconds: number;
  /** Undefined retains the stored warning. */
  apiWarning: string | null | undefined;
  /** True if Shopify accepted credentials that it had rejected. */
  isReconnected: boolean;
  /** Sweeps only. */
  nextSweepAt?: Date | null;
  /** Polls only. */
  poll?: PollSchedule & { startedAt: Date; succeeded: boolean };
}

export function recordRunOutcome(
  tx: Transaction,
  id: number,
  { isReconnected, poll, ...columns }: RunOutcome,
): Promise<void> {
  const pollColumns = poll && {
    nextRunAt: poll.nextRunAt,
    pendingSince: poll.pendingSince,
    lastRunAt: poll.startedAt,
    lastSuccessAt: poll.succeeded ? poll.startedAt : undefined,
    lastPollSucceeded: poll.succeeded,
  };
  return updateIfExists(
    tx,
    { id },
    { ...columns, ...pollColumns, ...(isReconnected && { unauthorizedAt: null }) },
  );
}

/**
 * Builds the bulk form of `recordRunOutcome` for runs that found no changes, as a CTE of the statement that records
 * those runs. The relation `source` has the columns `shop`, `started`, `skew` and `warning`.
 */
export function buildIdleOutcomeUpdate(kind: ScheduledKind, source: Prisma.Sql): Prisma.Sql {
  const pollAssignments = sql`, last_run_at = greatest(last_run_at, started),
    last_success_at = greatest(last_success_at, started), last_poll_succeeded = true, owed_since = NULL`;
  return sql`
    UPDATE shops SET clock_skew_seconds = coalesce(skew, clock_skew_seconds), api_warning = warning
      ${kind === 'poll' ? pollAssignments : Prisma.empty}
    FROM ${source} WHERE id = shop`;
}
