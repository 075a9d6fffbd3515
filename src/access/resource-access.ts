// Decides which resources an API key with a list of shops can access by id.
import { buildDigestScopeFilter } from '../digests/view.ts';
import type { Database } from '../platform/database/prisma.ts';
import { NotFoundError } from '../platform/errors.ts';
import { buildWithinScopeFilter } from '../shops/scope.ts';
import { listSubtreeIds } from './find-api-keys.ts';

/** An API key whose scope is a list of shops. */
export interface ScopedKey {
  id: string;
  shops: string[];
}

interface ResourceRule {
  label: string;
  /** Returns 1 if resource `id` exists and `key` can access it, otherwise 0. */
  count: (db: Database, id: string, key: ScopedKey) => Promise<number>;
}

const buildShopFilter = ({ shops }: ScopedKey) => ({ shop: { domain: { in: shops } } });

/** Returns -1, which matches no row, if `id` is not a serial number. */
const parseSerialId = (id: string): bigint => (/^\d{1,18}$/.test(id) ? BigInt(id) : -1n);

/** A destination or alert channel is accessible only if the key covers all of its shops. */
const RESOURCE_RULES = {
  alertChannel: {
    label: 'Alert channel',
    count: (db, id, key) => db.alertChannel.count({ where: { id, AND: buildWithinScopeFilter(key.shops) } }),
  },
  apiKey: {
    label: 'API key',
    count: async (db, id, key) => Number((await listSubtreeIds(db, key.id)).includes(id)),
  },
  delivery: {
    label: 'Delivery',
    count: (db, id, key) =>
      db.delivery.count({ where: { id: parseSerialId(id), event: buildShopFilter(key) } }),
  },
  destination: {
    label: 'Destination',
    count: (db, id, key) => db.destination.count({ where: { id, AND: buildWithinScopeFilter(key.shops) } }),
  },
  digest: {
    label: 'Digest',
    count: (db, id, key) => db.digest.count({ where: { id, AND: buildDigestScopeFilter(key.shops) } }),
  },
  event: {
    label: 'Event',
    count: (db, id, key) => db.event.count({ where: { id, ...buildShopFilter(key) } }),
  },
  privacyRequest: {
    label: 'Privacy request',
    count: (db, id, key) => db.privacyRequest.count({ where: { id, ...buildShopFilter(key) } }),
  },
  quarantinedRecord: {
    label: 'Quarantined record',
    count: (db, id, key) =>
      db.quarantinedRecord.count({ where: { id: parseSerialId(id), ...buildShopFilter(key) } }),
  },
  run: {
    label: 'Run',
    count: (db, id, key) => db.run.count({ where: { id, ...buildShopFilter(key) } }),
  },
} satisfies Record<string, ResourceRule>;

export type ResourceKind = keyof typeof RESOURCE_RULES;

export const isResourceKind = (name: string): name is ResourceKind => Object.hasOwn(RESOURCE_RULES, name);

/** Throws the same NotFoundError whether resource `id` is outside the scope of `key` or does not exist. */
export async function assertResourceAccess(
  db: Database,
  key: ScopedKey,
  kind: ResourceKind,
  id: string,
): Promise<void> {
  const { label, count } = RESOURCE_RULES[kind];
  if ((await count(db, id, key)) === 0) throw new NotFoundError(`${label} ${id} not found.`);
}
