// Two destinations are duplicates if they send the same events of one shop to the same URL or CRM account.
import { isDeepStrictEqual } from 'node:util';
import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import type { Destination, Prisma, Transaction } from '../platform/database/prisma.ts';
import { ConflictError } from '../platform/errors.ts';
import { parseInput } from '../platform/parse-input.ts';
import { buildOverlapsScopeFilter, type ShopScope } from '../shops/scope.ts';
import { buildScopeFilter, type Scope } from './find.ts';
import type { DestinationProvider } from './providers/provider.ts';
import { DEFAULT_DESTINATION_KIND, getProvider } from './providers/providers.ts';
import { type NewDestination, pickProviderSettings } from './settings.ts';
import {
  listCredentials,
  listUrlSettings,
  readFilter,
  readSettings,
  type Settings,
} from './stored-settings.ts';
import type { Rule } from './transforms/filter.ts';
import { filterList } from './view.ts';
import { parseExactJson } from '../platform/exact-json.ts';

/** The normalized settings by which destinations are compared. Contains secrets. */
export interface DestinationIdentity {
  kind: string;
  account: string | null;
  urls: string[];
  /** They identify a CRM account whose id is unknown. */
  credentials: string[];
  settings: Settings;
  payload: { events: Set<string> | null; filter: Set<string>; template: unknown };
}

function normalizeUrl(text: string): string {
  const url = new URL(text);
  url.hash = '';
  return url.href;
}

function buildIdentity(
  { kind, account }: Pick<Destination, 'kind' | 'account'>,
  settings: Settings,
  events: string[] | null = null,
  filter: Rule[] | null = null,
): DestinationIdentity {
  const provider = getProvider(kind);
  return {
    kind,
    account,
    urls: listUrlSettings(provider, settings).map(([, url]) => normalizeUrl(url)),
    credentials: listCredentials(provider, settings),
    settings: { ...settings, headers: settings.headers ?? {} },
    payload: {
      events: events && new Set(events),
      filter: new Set(filter?.map(({ path, op, value }) => JSON.stringify([path, op, value]))),
      template: parseExactJson(JSON.stringify(settings.template ?? null)),
    },
  };
}

export const readIdentity = (encryption: EncryptionService, row: Destination): DestinationIdentity =>
  buildIdentity(
    row,
    readSettings(encryption, row),
    filterList.parse(row.events),
    readFilter(encryption, row),
  );

/** Returns the identity of a destination that is not stored yet. Its URLs must have been validated. */
export function getInputIdentity(
  { kind = DEFAULT_DESTINATION_KIND, ...input }: NewDestination,
  account: string | null = null,
): DestinationIdentity {
  const settings = parseInput(getProvider(kind).settings, pickProviderSettings(input));
  return buildIdentity({ kind, account }, settings, input.events, input.filter);
}

export type IdentityComparator = (first: DestinationIdentity, second: DestinationIdentity) => boolean;

export const hasSameReceiver: IdentityComparator = (first, second) =>
  first.account !== null && second.account !== null
    ? first.account === second.account
    : isDeepStrictEqual([first.urls, first.credentials], [second.urls, second.credentials]);

export const isDuplicate: IdentityComparator = (first, second) =>
  hasSameReceiver(first, second) && isDeepStrictEqual(first.payload, second.payload);

/** Returns whether a change of the settings `names` can make a destination a duplicate, or end that. */
export const mayAffectDuplicates = ({ addresses, secrets }: DestinationProvider, names: string[]): boolean =>
  ['shops', 'events', 'filter', 'template', ...addresses, ...secrets].some((name) => names.includes(name));

/** Serializes the transactions that check for a duplicate and then write. */
export async function lockDuplicateCheck(tx: Transaction): Promise<void> {
  await tx.$executeRaw`SELECT pg_advisory_xact_lock(hashtextextended('destination duplicates', 0))`;
}

/** Returns the destinations that match `where` and `identity`: the operator's first, then the oldest first. */
export async function findByIdentity(
  encryption: EncryptionService,
  db: Transaction,
  identity: DestinationIdentity,
  where: Prisma.DestinationWhereInput,
  isMatch = isDuplicate,
): Promise<Destination[]> {
  const { kind, account, urls } = identity;
  const origins = urls.map((url) => new URL(url).origin);
  const rows = await db.destination.findMany({
    where: {
      kind,
      OR: [{ origin: { in: origins } }, ...(account === null ? [] : [{ account }])],
      AND: where,
    },
    orderBy: [{ ownerShopId: { sort: 'asc', nulls: 'first' } }, { createdAt: 'asc' }],
  });
  return rows.filter((row) => isMatch(identity, readIdentity(encryption, row)));
}

/** Returns the destinations with `identity` that cover at least one shop of `scope`. */
export const findDuplicates = (
  encryption: EncryptionService,
  db: Transaction,
  identity: DestinationIdentity,
  scope: ShopScope,
): Promise<Destination[]> => findByIdentity(encryption, db, identity, buildOverlapsScopeFilter(scope));

/** Names `duplicate` only if the caller can access it. */
export async function createDuplicateError(
  db: Transaction,
  duplicate: Destination,
  scope: Scope,
): Promise<ConflictError> {
  const isVisible =
    (await db.destination.count({ where: { id: duplicate.id, ...buildScopeFilter(scope) } })) > 0;
  const subject = isVisible
    ? `Destination ${duplicate.id} (${duplicate.name ?? duplicate.defaultName ?? duplicate.origin})`
    : "One of the operator's destinations";
  return new ConflictError(
    `${subject} has the same URL or CRM account, events, filter and template, and already covers one of these shops. A second one would deliver every record twice.`,
  );
}
