import type { Clients } from '../delivery/outbound/clients.ts';
import { INITIAL_HEALTH } from '../delivery/drain/health.ts';
import { skipOutOfScopeBacklog } from '../delivery/enforce-scope.ts';
import { withOutboxLock } from '../delivery/outbox.ts';
import { rescheduleRetries } from '../delivery/repository/update.ts';
import { DRAIN } from '../delivery/routing.ts';
import { type Destination, Prisma, type Transaction } from '../platform/database/prisma.ts';
import { ConflictError, InputError } from '../platform/errors.ts';
import { generateId } from '../platform/ids.ts';
import { parseInput } from '../platform/parse-input.ts';
import type { Platform } from '../platform/platform.ts';
import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import {
  intersectScopes,
  isWithinScope,
  type ShopScope,
  toScopeCreateData,
  toScopeUpdateData,
} from '../shops/scope.ts';
import {
  assertBatchHasOneUrl,
  assertCredentialsResubmitted,
  checkAddresses,
  hasConnectionChanges,
  verifyCredentials,
} from './check-settings.ts';
import {
  createDuplicateError,
  findDuplicates,
  getInputIdentity,
  lockDuplicateCheck,
  readIdentity,
} from './duplicates.ts';
import { computeChangeTimes } from './change-times.ts';
import { getDestinationScope, requireDestination, type Scope } from './find.ts';
import type { ConnectedAccount, ConnectOptions } from './providers/provider.ts';
import { getProvider, DEFAULT_DESTINATION_KIND } from './providers/providers.ts';
import { deleteOutOfScopeAddresses } from './queue-erasure.ts';
import { type DestinationChanges, type NewDestination, pickProviderSettings } from './settings.ts';
import { generateSigningSecret } from './signing.ts';
import { readSettings, encryptFilter, type Settings, toSettingsColumns } from './stored-settings.ts';
import { type DestinationView, type DestinationWithSecret, toDestinationView } from './view.ts';
import { isCrmProvider } from './providers/crm/settings.ts';
import { enqueueCrmSubscriptionChecks } from './sync-demand.ts';

type Services = Pick<Platform, 'db' | 'encryption' | 'clock' | 'queue'> & Clients;

/** Separates the columns common to all destinations from the provider-specific settings. */
function splitChanges(changes: DestinationChanges) {
  const { name, disabled, events } = changes;
  return {
    common: { name, disabled, events: events === null ? Prisma.DbNull : events },
    providerSettings: pickProviderSettings(changes),
  };
}

function mergeSettings(
  encryption: EncryptionService,
  row: Destination,
  providerSettings: Settings,
): Settings {
  const provider = getProvider(row.kind);
  const before = readSettings(encryption, row);
  const after = parseInput(provider.settings, { ...before, ...providerSettings });
  assertCredentialsResubmitted(provider, before, providerSettings, after);
  assertBatchHasOneUrl(after, providerSettings);
  return after;
}

/**
 * Returns the scope to store. A merchant's destination covers at most the merchant's shop, and any other covers no
 * shop unless `shops` is set.
 */
async function resolveScope(
  tx: Transaction,
  shops: ShopScope | undefined,
  ownerShopId: number | null = null,
): Promise<ShopScope> {
  if (ownerShopId === null) return shops === undefined ? [] : shops;
  const { domain } = await tx.shop.findUniqueOrThrow({
    where: { id: ownerShopId },
    select: { domain: true },
  });
  return intersectScopes(shops ?? null, [domain]);
}

/** Inserts a destination. The caller must already have validated its URLs and credentials. */
export async function insertDestination(
  { encryption, clock }: Pick<Platform, 'encryption' | 'clock'>,
  tx: Transaction,
  { kind: kindName = DEFAULT_DESTINATION_KIND, ...input }: NewDestination,
  extraColumns: Partial<Pick<Destination, 'ownerShopId' | keyof ConnectedAccount>> = {},
): Promise<{ row: Destination; secret: string | null }> {
  const provider = getProvider(kindName);
  const { common, providerSettings } = splitChanges(input);
  const secret = provider.signed ? generateSigningSecret() : null;
  const row = await tx.destination.create({
    data: {
      ...toSettingsColumns(encryption, provider, parseInput(provider.settings, providerSettings)),
      ...common,
      ...toScopeCreateData(await resolveScope(tx, input.shops, extraColumns.ownerShopId)),
      encryptedFilter: encryptFilter(encryption, input.filter),
      ...extraColumns,
      id: generateId(kindName === 'call' ? 'call' : 'dst'),
      kind: kindName,
      isCrm: isCrmProvider(provider),
      defaultName: isCrmProvider(provider) ? provider.label : null,
      encryptedSecret: secret === null ? null : encryption.encrypt(secret),
      createdAt: clock.now(),
    },
  });
  return { row, secret };
}

/** Validates a new destination's URLs and credentials, and returns the authenticated account. */
export async function checkNewDestination(
  services: Clients,
  { kind: kindName = DEFAULT_DESTINATION_KIND, ...changes }: NewDestination,
  { ownerShopId }: Scope = {},
  options?: ConnectOptions,
): Promise<ConnectedAccount> {
  const provider = getProvider(kindName);
  const settings = parseInput(provider.settings, splitChanges(changes).providerSettings);
  await checkAddresses(services, provider, settings, { ownerShopId });
  assertBatchHasOneUrl(settings, settings);
  return verifyCredentials(services, provider, settings, { ownerShopId }, options);
}

/** The settings of a new destination whose URLs and credentials have been validated. */
export interface CheckedSettings {
  input: NewDestination;
  connection?: ConnectedAccount;
}

/** Validates the field `destination` of a request that adds or invites a shop. */
export async function checkShopDestination(
  services: Clients,
  input: NewDestination,
): Promise<CheckedSettings> {
  const connection = await checkNewDestination(services, input).catch((error: unknown) => {
    throw error instanceof InputError ? new InputError(`destination.${error.message}`) : error;
  });
  return { input, connection };
}

/** Stores a destination that `checkNewDestination` has accepted, unless it duplicates another. */
export async function saveNewDestination(
  services: Services,
  { input, connection }: Required<CheckedSettings>,
  scope: Scope = {},
): Promise<{ row: Destination; secret: string | null }> {
  const { ownerShopId } = scope;
  const { row, secret } = await services.db.$transaction(async (tx) => {
    const shops = await resolveScope(tx, input.shops, ownerShopId);
    await lockDuplicateCheck(tx);
    const [duplicate] = await findDuplicates(
      services.encryption,
      tx,
      getInputIdentity(input, connection.account),
      shops,
    );
    if (duplicate) throw await createDuplicateError(tx, duplicate, scope);
    return insertDestination(services, tx, input, { ownerShopId, ...connection });
  });
  await enqueueCrmSubscriptionChecks(services, row);
  return { row, secret };
}

export async function createDestination(
  services: Services,
  input: NewDestination,
  scope: Scope = {},
): Promise<DestinationWithSecret> {
  const connection = await checkNewDestination(services, input, scope);
  const { row, secret } = await saveNewDestination(services, { input, connection }, scope);
  return { ...(await toDestinationView(services, row)), secret };
}

/**
 * Applies `changes`. Call it inside `withOutboxLock`, after validating the URLs and credentials. Enabling the
 * destination or changing its URL or credentials may fix a failure, so pending retries then become due immediately.
 */
export async function applyDestinationChanges(
  { encryption, clock, queue }: Pick<Platform, 'encryption' | 'clock' | 'queue'>,
  tx: Transaction,
  before: Destination,
  changes: DestinationChanges,
  connection?: ConnectedAccount,
): Promise<Destination> {
  const { id } = before;
  const provider = getProvider(before.kind);
  const { common, providerSettings } = splitChanges(changes);
  const hasAddressChange = provider.addresses.some((name) => name in providerSettings);
  const enabled = common.disabled === false || (hasAddressChange && before.goneAt !== null);
  const resumed = hasConnectionChanges(provider, providerSettings) || (enabled && before.disabled);
  if (resumed) await rescheduleRetries(tx, id, clock.now());
  await queue.enqueue(DRAIN, [id], tx);
  const after = await tx.destination.update({
    where: { id },
    data: {
      ...toSettingsColumns(encryption, provider, mergeSettings(encryption, before, providerSettings)),
      ...common,
      ...(changes.shops !== undefined &&
        toScopeUpdateData(await resolveScope(tx, changes.shops, before.ownerShopId))),
      encryptedFilter: encryptFilter(encryption, changes.filter),
      ...(resumed && INITIAL_HEALTH),
      ...(enabled && { disabled: common.disabled ?? false, goneAt: null }),
      // If the key cannot read its account, retain the stored `account`: changing it would discard the contact state.
      account: connection?.account ?? undefined,
      currencies: connection?.currencies,
      revision: { increment: 1 },
    },
  });
  await deleteOutOfScopeAddresses(encryption, tx, after);
  return tx.destination.update({
    where: { id },
    data: computeChangeTimes(encryption, before, after, clock.now()),
  });
}

/** Returns the other destinations that duplicate `row`, each with the shops that both cover. */
async function findOverlaps(
  encryption: EncryptionService,
  tx: Transaction,
  row: Destination,
): Promise<{ duplicate: Destination; shops: ShopScope }[]> {
  const scope = await getDestinationScope(tx, row.id);
  const overlaps = [];
  for (const duplicate of await findDuplicates(encryption, tx, readIdentity(encryption, row), scope)) {
    if (duplicate.id !== row.id)
      overlaps.push({
        duplicate,
        shops: intersectScopes(scope, await getDestinationScope(tx, duplicate.id)),
      });
  }
  return overlaps;
}

interface CheckedChanges {
  /** The row against which `changes` were validated. */
  seen: Destination;
  changes: DestinationChanges;
  /** Set if the credentials were verified. */
  connection: ConnectedAccount | undefined;
}

/** Validates URLs and credentials. Call it outside the outbox lock, which would block the drain during a CRM request. */
export async function checkDestinationChanges(
  services: Services,
  seen: Destination,
  changes: DestinationChanges,
  options?: ConnectOptions,
): Promise<CheckedChanges> {
  const provider = getProvider(seen.kind);
  const { providerSettings } = splitChanges(changes);
  const settings = mergeSettings(services.encryption, seen, providerSettings);
  const owner = { ownerShopId: seen.ownerShopId ?? undefined };
  await checkAddresses(services, provider, providerSettings, owner);
  const needsVerification = provider.connect !== undefined && Object.keys(providerSettings).length > 0;
  const connection = needsVerification
    ? await verifyCredentials(services, provider, settings, owner, options)
    : undefined;
  return { seen, changes, connection };
}

/** Stores `changes`. If the scope `isNarrowed`, the caller must run `skipOutOfScopeBacklog` after the commit. */
export async function saveDestinationChanges(
  services: Services,
  { seen, changes, connection }: CheckedChanges,
  scope: Scope = {},
): Promise<{ row: Destination; isNarrowed: boolean }> {
  const { id } = seen;
  const { row, isNarrowed } = await withOutboxLock(services.db, id, async (tx) => {
    await lockDuplicateCheck(tx);
    const before = await requireDestination(tx, id, scope);
    if (connection && before.revision !== seen.revision)
      throw new ConflictError(
        `Destination ${id} was modified concurrently (expected revision ${seen.revision}, found ${before.revision}). Retry the request.`,
      );
    const scopeBefore = await getDestinationScope(tx, id);
    const overlapsBefore = await findOverlaps(services.encryption, tx, before);
    const after = await applyDestinationChanges(services, tx, before, changes, connection);
    // Only a new overlap is rejected, so that stored duplicates remain editable.
    for (const { duplicate, shops } of await findOverlaps(services.encryption, tx, after)) {
      const previous = overlapsBefore.find((overlap) => overlap.duplicate.id === duplicate.id);
      if (!previous || !isWithinScope(shops, previous.shops))
        throw await createDuplicateError(tx, duplicate, scope);
    }
    return { row: after, isNarrowed: !isWithinScope(scopeBefore, await getDestinationScope(tx, id)) };
  });
  if (changes.shops !== undefined) await enqueueCrmSubscriptionChecks(services, row);
  return { row, isNarrowed };
}

export async function updateDestination(
  services: Services,
  id: string,
  changes: DestinationChanges,
  scope: Scope = {},
): Promise<DestinationView> {
  const seen = await requireDestination(services.db, id, scope);
  const checkedChanges = await checkDestinationChanges(services, seen, changes);
  const { row, isNarrowed } = await saveDestinationChanges(services, checkedChanges, scope);
  if (isNarrowed) await skipOutOfScopeBacklog(services, id);
  return toDestinationView(services, row);
}
