import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { commonChannelFields, createChannelSchema } from '../../alerts/channels/channel-input.ts';
import { createChannel, deleteChannel, updateChannel } from '../../alerts/channels/edit-channels.ts';
import { ENVIRONMENT_CHANNEL_ID, ensureChannelFilter } from '../../alerts/channels/environment-channel.ts';
import { decryptChannel, getChannelProvider } from '../../alerts/channels/find-channel.ts';
import { toPatchShape } from '../../destinations/settings.ts';
import { storedScopeInput, WITH_SCOPE } from '../../shops/scope.ts';
import { addRelatedFields, describeChanges, isEmpty, selectChanges } from '../diff.ts';
import type { Fields, ResourceType, StoredObject } from '../resource.ts';
import { createKindSchema } from './kind-schema.ts';

/** Unlike in the API, `shops` is required, so that omitting it does not send every shop's alerts to the channel. */
const newChannelEntry = createChannelSchema({ shops: storedScopeInput });

interface StoredChannel extends StoredObject {
  kind: string;
}

/** Returns the names of the `settings` that the API does not return in full. */
function listSecretFields(kind: string, settings: Fields): string[] {
  const provider = getChannelProvider(kind);
  const { publicSettings } = provider.createTransport(settings, []);
  return Object.keys(provider.settings.shape).filter(
    (name) => !isDeepStrictEqual(settings[name], publicSettings[name]),
  );
}

const createChangesSchema = (kind: string) =>
  z.strictObject({
    ...toPatchShape(getChannelProvider(kind).settings.shape),
    ...commonChannelFields,
    shops: storedScopeInput.optional(),
    kind: createKindSchema(kind),
  });

export const alertChannels: ResourceType<StoredChannel> = {
  noun: 'alert channel',
  keyField: 'name',
  schema: newChannelEntry,

  async load(services) {
    const rows = await services.db.alertChannel.findMany({
      where: await ensureChannelFilter(services, services.db),
      include: WITH_SCOPE,
      orderBy: [{ createdAt: 'asc' }, { id: 'asc' }],
    });
    return rows.map((row) => {
      const { id, name, kind, shops, disabled, settings: storedSettings } = decryptChannel(services, row);
      const settings = getChannelProvider(kind).settings.parse(storedSettings);
      return {
        id,
        name,
        kind,
        label: kind,
        values: { kind, shops, disabled, ...settings },
        secretFields: listSecretFields(kind, settings),
        isReadOnly: id === ENVIRONMENT_CHANNEL_ID,
      };
    });
  },

  planEntry(entry, stored, context) {
    if (!stored) {
      const input = entry.parse(newChannelEntry);
      context.addShopDependencies(input.shops);
      return {
        ...describeChanges(entry, stored, input, listSecretFields(input.kind, input)),
        audit: { action: 'alert_channel.created' },
        prepare: () => (services) => createChannel(services, input),
      };
    }
    const desired = entry.parse(createChangesSchema(stored.kind));
    const changes = selectChanges(desired, stored);
    if (isEmpty(changes)) return null;
    context.addShopDependencies(changes.shops);
    const { field = '', endpointFields = [] } = getChannelProvider(stored.kind).credential ?? {};
    const input = addRelatedFields(changes, desired, endpointFields, [field]);
    return {
      ...describeChanges(
        entry,
        stored,
        changes,
        listSecretFields(stored.kind, { ...stored.values, ...changes }),
      ),
      audit: { action: 'alert_channel.updated' },
      prepare: () => (services) => updateChannel(services, stored.id, input),
    };
  },

  async planRemoval({ id }, { services }) {
    const alertCount = await services.db.alert.count({ where: { channelId: id, finishedAt: null } });
    const digestCount = await services.db.digest.count({ where: { channelId: id } });
    return {
      action: 'remove',
      fields: [],
      notes: [`Deletes what is sent to it (pending alerts: ${alertCount}, digests: ${digestCount}).`],
      audit: { action: 'alert_channel.deleted' },
      prepare: () => () => Promise.resolve({ id, afterCommit: () => deleteChannel(services, id) }),
    };
  },
};
