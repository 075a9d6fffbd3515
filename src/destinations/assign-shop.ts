// Adding, importing or inviting a shop reuses a duplicate destination, where `createDestination` rejects it.
import { isDeepStrictEqual } from 'node:util';
import type { Destination, Transaction } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { buildOpenInvitationFilter } from '../shops/open-invitations.ts';
import { addShopToScope, buildIncludesShopFilter, EMPTY_SCOPE_FILTER } from '../shops/scope.ts';
import {
  type DestinationIdentity,
  findByIdentity,
  findDuplicates,
  getInputIdentity,
  type IdentityComparator,
  isDuplicate,
  lockDuplicateCheck,
  readIdentity,
} from './duplicates.ts';
import { replaceCredentials } from './replace-credentials.ts';
import { type CheckedSettings, insertDestination } from './save.ts';

type Services = Pick<Platform, 'encryption' | 'clock' | 'queue'>;

export interface Assignment {
  row: Destination;
  outcome: 'created' | 'joined' | 'corrected' | 'unchanged';
  /** The signing secret of a created destination. */
  secret: string | null;
}

export interface CheckedDestination extends CheckedSettings {
  /** Selects the destinations that are reused if they cover the shop. Defaults to `isDuplicate`. */
  isMatch?: IdentityComparator;
}

/** Returns the destination that already sends `domain` where `checked` would. */
export async function findCoveringDestination(
  { encryption }: Services,
  db: Transaction,
  { input, connection, isMatch }: CheckedDestination,
  domain: string,
): Promise<Destination | undefined> {
  const identity = getInputIdentity(input, connection?.account);
  return (await findByIdentity(encryption, db, identity, buildIncludesShopFilter(domain), isMatch))[0];
}

/** Clients may share a URL and differ only in a header, so a shop joins a destination only if all settings match. */
const isInterchangeable: IdentityComparator = (first, second) =>
  isDuplicate(first, second) && isDeepStrictEqual(first.settings, second.settings);

/** Returns a destination with `identity` that covers no shop and that no invitation reserves for another shop. */
async function findUnusedDestination(
  { encryption, clock }: Services,
  tx: Transaction,
  identity: DestinationIdentity,
  domain: string,
): Promise<Destination | undefined> {
  const where = { ...EMPTY_SCOPE_FILTER, ownerShopId: null, disabled: false };
  const rows = await findByIdentity(encryption, tx, identity, where, isInterchangeable);
  if (rows.length === 0) return undefined;
  const invitations = await tx.invitation.findMany({
    where: {
      destinationId: { in: rows.map(({ id }) => id) },
      ...buildOpenInvitationFilter(clock.now()),
    },
  });
  return rows.find(({ id }) =>
    invitations.every((invitation) => invitation.destinationId !== id || invitation.domain === domain),
  );
}

/**
 * Returns a destination like `checked` for an invitation, without changing any scope. A created one covers no shop.
 * `domain` is undefined if the shop is not known yet.
 */
export async function findOrInsertDestination(
  services: Services,
  tx: Transaction,
  checked: CheckedDestination,
  domain: string | undefined,
): Promise<Assignment> {
  const { input, connection } = checked;
  if (domain !== undefined) {
    // Precedes `lockDuplicateCheck`, because an update acquires the outbox lock first.
    const covering = await findCoveringDestination(services, tx, checked, domain);
    const row = covering && (await replaceCredentials(services, tx, covering, checked, domain));
    if (row) return { row, outcome: 'corrected', secret: null };
  }
  await lockDuplicateCheck(tx);
  const existing =
    domain !== undefined &&
    ((await findCoveringDestination(services, tx, checked, domain)) ??
      (await findUnusedDestination(services, tx, getInputIdentity(input, connection?.account), domain)));
  if (existing) return { row: existing, outcome: 'unchanged', secret: null };
  return {
    ...(await insertDestination(services, tx, { ...input, shops: [] }, connection)),
    outcome: 'created',
  };
}

/** Makes a destination like `checked` cover `domain`, and creates one only if none can be reused. */
export async function assignShopBySettings(
  services: Services,
  tx: Transaction,
  checked: CheckedDestination,
  domain: string,
): Promise<Assignment> {
  const assignment = await findOrInsertDestination(services, tx, checked, domain);
  const isAdded = await addShopToScope(tx, 'destination', assignment.row.id, domain);
  return isAdded && assignment.outcome === 'unchanged' ? { ...assignment, outcome: 'joined' } : assignment;
}

/**
 * Adds `domain` to destination `id`, unless a duplicate of it covers that shop, which is then returned instead.
 * Returns null if the destination does not exist.
 */
export async function assignShopById(
  { encryption }: Pick<Platform, 'encryption'>,
  tx: Transaction,
  id: string,
  domain: string,
): Promise<Assignment | null> {
  await lockDuplicateCheck(tx);
  const row = await tx.destination.findUnique({ where: { id } });
  if (!row) return null;
  const covering = await findDuplicates(encryption, tx, readIdentity(encryption, row), [domain]);
  const existing = covering.find((candidate) => candidate.id === id) ?? covering[0];
  if (existing) return { row: existing, outcome: 'unchanged', secret: null };
  return (await addShopToScope(tx, 'destination', id, domain))
    ? { row, outcome: 'joined', secret: null }
    : null;
}

/** Deletes destination `id` if it covers no shop, has no deliveries and is not used by an open invitation. */
export async function deleteUnusedDestination(tx: Transaction, id: string, now: Date): Promise<void> {
  if (await tx.invitation.count({ where: { destinationId: id, ...buildOpenInvitationFilter(now) } })) return;
  await tx.destination.deleteMany({ where: { id, ...EMPTY_SCOPE_FILTER, deliveries: { none: {} } } });
}
