import { createCall, updateCall } from '../../calls/save.ts';
import { CALL_SCOPE, callChanges, newCall } from '../../calls/settings.ts';
import { DEFAULT_TIMING } from '../../calls/timing.ts';
import { deleteDestination } from '../../destinations/delete.ts';
import { call } from '../../destinations/providers/call/call.ts';
import { readSettings } from '../../destinations/stored-settings.ts';
import { addRelatedFields, describeChanges, isEmpty, selectChanges } from '../diff.ts';
import type { ResourceType } from '../resource.ts';

export const calls: ResourceType = {
  noun: 'call',
  keyField: 'name',
  schema: newCall,

  async load({ db, encryption }) {
    const rows = await db.call.findMany({
      include: { destination: true, shop: { select: { domain: true } } },
      orderBy: [{ destination: { createdAt: 'asc' } }, { id: 'asc' }],
    });
    return rows.map(({ id, destination, schedule, runAt, shop, timezone, startsAt, endsAt }) => ({
      id,
      name: destination.name,
      label: new URL(destination.origin).host,
      values: {
        schedule,
        runAt,
        shop: shop?.domain ?? null,
        timezone: shop ? null : timezone,
        startsAt,
        endsAt,
        disabled: destination.disabled,
        ...readSettings(encryption, destination),
      },
      secretFields: call.secrets,
    }));
  },

  planEntry(entry, stored, context) {
    const isAwaitingShop = (shop: string | null | undefined): boolean =>
      typeof shop === 'string' && context.isAwaitingShop(shop, `The call on line ${entry.line}`);
    if (!stored) {
      const input = entry.parse(newCall);
      if (isAwaitingShop(input.shop)) return null;
      return {
        ...describeChanges(entry, stored, input, call.secrets),
        audit: { action: 'call.created' },
        prepare: () => (services) => createCall(services, input),
      };
    }
    const desired = entry.parse(callChanges);
    if (isAwaitingShop(desired.shop)) return null;
    const { shop } = { ...stored.values, ...desired };
    // Without a shop, null is stored as the default zone.
    if (desired.timezone === null && shop === null) desired.timezone = DEFAULT_TIMING.timezone;
    const changes = selectChanges(desired, stored);
    if (isEmpty(changes)) return null;
    const input = {
      ...addRelatedFields(changes, desired, call.addresses, call.secrets),
      // These pairs are mutually exclusive, which the service checks only if it receives both.
      ...addRelatedFields(changes, desired, ['schedule', 'runAt']),
      ...addRelatedFields(changes, desired, ['shop', 'timezone']),
    };
    return {
      ...describeChanges(entry, stored, changes),
      audit: { action: 'call.updated' },
      isIndependent: true,
      prepare: () => (services) => updateCall(services, stored.id, input),
    };
  },

  planRemoval: ({ id }, { services }) => ({
    action: 'remove',
    fields: [],
    notes: ['Deletes its log and its signing secret.'],
    audit: { action: 'call.deleted' },
    prepare: () => () =>
      Promise.resolve({ id, afterCommit: () => deleteDestination(services, id, CALL_SCOPE) }),
  }),
};
