import { decryptApp, ENVIRONMENT_APP_ID, getEnvironmentApp } from '../../credentials/apps.ts';
import { createApp, deleteApp, updateApp } from '../../install/apps/save.ts';
import { appChanges, newApp } from '../../install/apps/settings.ts';
import { INSTALLED_FILTER } from '../../install/apps/view.ts';
import { InputError } from '../../platform/errors.ts';
import { describeChanges, isEmpty, selectChanges } from '../diff.ts';
import type { ResourceType, StoredObject } from '../resource.ts';

const SECRET_FIELDS = ['clientSecret', 'previousClientSecret'];

const ENVIRONMENT_APP: StoredObject = {
  id: ENVIRONMENT_APP_ID,
  name: 'SHOPIFY_API_KEY',
  label: '',
  values: {},
  secretFields: [],
  isReadOnly: true,
};

export const apps: ResourceType = {
  noun: 'app',
  keyField: 'name',
  schema: newApp,

  async load(services) {
    const rows = await services.db.storedApp.findMany({
      include: { listedShops: { orderBy: { domain: 'asc' } } },
      orderBy: { seq: 'asc' },
    });
    const storedApps = rows.map((row): StoredObject => {
      const { id, name, key, secret, previousSecret, optionalScopes } = decryptApp(services, row);
      const shops = row.servesAnyShop ? null : row.listedShops.map(({ domain }) => domain);
      const secrets = { clientSecret: secret, previousClientSecret: previousSecret };
      const values = { clientId: key, shops, optionalScopes, ...secrets };
      return { id, name, label: name, values, secretFields: SECRET_FIELDS };
    });
    return getEnvironmentApp(services) ? [ENVIRONMENT_APP, ...storedApps] : storedApps;
  },

  planEntry(entry, stored) {
    if (!stored) {
      const input = entry.parse(newApp);
      return {
        ...describeChanges(entry, stored, input, SECRET_FIELDS),
        notes: input.shops ? [] : ['Any shop that no other app lists may install it.'],
        audit: { action: 'app.created' },
        prepare: () => (services) => createApp(services, input),
      };
    }
    const changes = selectChanges(entry.parse(appChanges), stored);
    if (isEmpty(changes)) return null;
    return {
      ...describeChanges(entry, stored, changes),
      audit: { action: 'app.updated' },
      prepare: () => (services) => updateApp(services, stored.id, changes),
    };
  },

  async planRemoval({ id }, context) {
    const installs = await context.services.db.shop.findMany({
      where: { appId: id, ...INSTALLED_FILTER },
      select: { domain: true },
    });
    const retainedShop = installs.find(({ domain }) => !context.isRemoved('shops', domain));
    if (retainedShop) throw new InputError(`shop ${retainedShop.domain} has it installed`);
    return {
      action: 'remove',
      fields: [],
      notes: ['Revokes its open invitations.'],
      audit: { action: 'app.deleted' },
      prepare: () => async (services) => {
        if (installs.length === 0) return deleteApp(services, id).then(() => ({ id }));
        // Its shops are removed after the commit. Until then it only releases its list, which another app may take.
        await updateApp(services, id, { shops: [] });
        return { id, afterCommit: () => deleteApp(context.services, id) };
      },
    };
  },
};
