import { z } from 'zod';
import { createDigest, deleteDigest, digestChanges, newDigest, updateDigest } from '../../digests/save.ts';
import { shopDomainSchema } from '../../shops/domain.ts';
import { describeChanges, isEmpty, selectChanges } from '../diff.ts';
import type { Fields, ResourceType, StoredObject } from '../resource.ts';
import type { Entry } from '../source/entry.ts';

const channel = z
  .string()
  .trim()
  .min(1)
  .nullable()
  .optional()
  .describe("An alert channel's name. Null means a shop.digest event");

const newDigestEntry = newDigest.omit({ channelId: true }).extend({ channel });
const digestEntry = digestChanges.omit({ channelId: true }).extend({ channel });

/** An unnamed digest is the stored one with the same three values or, if its time is edited, the same first two. */
const CONTENT_KEYS = [
  ['shop', 'channel', 'time'],
  ['shop', 'channel'],
];

const readContent = (entry: Entry): Fields => ({
  shop: shopDomainSchema.safeParse(entry.getText('shop')).data ?? null,
  channel: entry.getText('channel') ?? null,
  time: newDigest.shape.time.safeParse(entry.getText('time')).data,
});

function matchByContent(entries: Entry[], objects: StoredObject[]): Map<Entry, StoredObject> {
  const matches = new Map<Entry, StoredObject>();
  const unmatchedObjects = new Set(objects);
  for (const names of CONTENT_KEYS) {
    const formatKey = (values: Fields): string => JSON.stringify(names.map((name) => values[name]));
    const candidates = Map.groupBy(unmatchedObjects, ({ values }) => formatKey(values));
    for (const entry of entries.filter((candidate) => !matches.has(candidate))) {
      const match = candidates
        .get(formatKey(readContent(entry)))
        ?.find((stored) => unmatchedObjects.has(stored) && (stored.name === null || !entry.getText('name')));
      if (!match) continue;
      matches.set(entry, match);
      unmatchedObjects.delete(match);
    }
  }
  return matches;
}

export const digests: ResourceType = {
  noun: 'digest',
  keyField: 'name',
  schema: newDigestEntry,
  matchByContent,

  async load({ db }, catalogs) {
    const rows = await db.digest.findMany({
      include: { shop: { select: { domain: true } } },
      orderBy: { seq: 'asc' },
    });
    return rows.map(({ id, name, time, shop, channelId, disabled }) => ({
      id,
      name,
      label: `${time} for ${shop?.domain ?? 'all shops'}`,
      values: {
        time,
        shop: shop?.domain ?? null,
        channel: catalogs.get('alertChannels')?.findKeyById(channelId) ?? null,
        disabled,
      },
      secretFields: [],
    }));
  },

  planEntry(entry, stored, context) {
    const desired = entry.parse(stored ? digestEntry : newDigestEntry);
    // A retained `shop` or `channel` is checked too, because removing either would delete the digest.
    const { shop, channel: channelKey } = { ...stored?.values, ...desired };
    const reference =
      typeof channelKey === 'string'
        ? context.resolveReference('alertChannels', 'channel', channelKey)
        : null;
    if (typeof shop === 'string' && context.isAwaitingShop(shop, `The digest on line ${entry.line}`))
      return null;
    const toInput = ({ channel: key, ...settings }: typeof desired): z.output<typeof digestChanges> => ({
      ...settings,
      ...(key !== undefined && { channelId: reference?.getId() ?? null }),
    });
    const auditedShop = typeof shop === 'string' ? shop : undefined;
    if (!stored)
      return {
        ...describeChanges(entry, stored, desired),
        audit: { action: 'digest.created', shop: auditedShop },
        prepare: () => (services) => createDigest(services, newDigest.parse(toInput(desired))),
      };
    const isNamed = stored.name === null && desired.name && !desired.name.endsWith(`(${stored.id})`);
    const changes = {
      ...selectChanges({ ...desired, channel: desired.channel && reference?.key }, stored),
      ...(isNamed && { name: desired.name }),
    };
    if (isEmpty(changes)) return null;
    return {
      ...describeChanges(entry, stored, changes),
      audit: { action: 'digest.updated', shop: auditedShop },
      isIndependent: true,
      prepare: () => (services) => updateDigest(services, stored.id, toInput(changes)),
    };
  },

  planRemoval: ({ id }) => ({
    action: 'remove',
    fields: [],
    audit: { action: 'digest.deleted' },
    prepare:
      () =>
      ({ db }) =>
        deleteDigest(db, id).then(() => ({ id })),
  }),
};
