import { z } from 'zod';
import { listInstallableApps } from '../../credentials/app-authorization.ts';
import { decryptCredentials, parseCredentialsInput } from '../../credentials/credentials.ts';
import { createInvitation } from '../../install/invitations/create.ts';
import { updateInvitationSettings } from '../../install/invitations/manage.ts';
import { getRemovalPlan } from '../../install/removal/removal-plan.ts';
import type { Shop } from '../../platform/database/prisma.ts';
import { InputError } from '../../platform/errors.ts';
import { removeShop, revokeShopInvitations } from '../../privacy/remove-shop.ts';
import { addShop } from '../../shops/add-shop.ts';
import { checkAccess } from '../../shops/check-access.ts';
import { shopDomainSchema } from '../../shops/domain.ts';
import { buildOpenInvitationFilter } from '../../shops/open-invitations.ts';
import { DEFAULT_SETTINGS, newShop, type ShopSettings, shopSettings } from '../../shops/settings.ts';
import { updateShop } from '../../shops/update-shop.ts';
import { addRelatedFields, describeChanges, isEmpty, pickFields, selectChanges } from '../diff.ts';
import type { PlanContext } from '../plan-context.ts';
import type { ConfigServices, Fields, Operation, ResourceType, StoredObject } from '../resource.ts';
import type { Entry } from '../source/entry.ts';

const CREDENTIAL_FIELDS = ['accessToken', 'clientId', 'clientSecret'];
const SECRET_FIELDS = [...CREDENTIAL_FIELDS, 'webhookSecret'];

const shopEntry = newShop.extend({
  app: z
    .string()
    .trim()
    .min(1)
    .optional()
    .describe('The name of the app that a shop without credentials is invited to install'),
});

type ShopEntry = z.output<typeof shopEntry>;

interface StoredShop extends StoredObject {
  name: string;
  /** Null if the shop has only an open invitation, whose id is then `id`. */
  row: Shop | null;
}

function readShopValues({ encryption }: ConfigServices, row: Shop): Fields {
  const credentials = decryptCredentials(encryption, row);
  return {
    ...pickFields(row, Object.keys(shopSettings.shape)),
    timezone: row.timezonePinned ? row.timezone : null,
    ...(credentials?.kind === 'access_token' && { accessToken: credentials.accessToken }),
    ...(credentials?.kind === 'client_credentials' && pickFields(credentials, ['clientId', 'clientSecret'])),
    webhookSecret: row.encryptedWebhookSecret && encryption.decrypt(row.encryptedWebhookSecret),
  };
}

/** Moving `syncFrom` into the past sends history, which the new value alone does not show. */
const describeHistory = ({ syncFrom }: ShopSettings, previousStart: Date): string[] =>
  syncFrom && syncFrom < previousStart
    ? [`Forwards the records since ${syncFrom.toISOString()} that this installation has not forwarded.`]
    : [];

function planInvitation(
  entry: Entry,
  { domain, app, accessToken, clientId, clientSecret, webhookSecret, ...settings }: ShopEntry,
  stored: StoredShop | undefined,
  context: PlanContext,
): Operation | null {
  if (!stored && app === undefined)
    throw new InputError(
      'accessToken: required for a new shop, unless clientId and clientSecret, or app, are given',
    );
  if (webhookSecret) throw new InputError('webhookSecret: not allowed for a shop that installs an app');
  const reference = app === undefined ? undefined : context.resolveReference('apps', 'app', app);
  if (!stored)
    return {
      ...describeChanges(entry, stored, { app, ...settings }),
      action: 'invite',
      notes: [
        'The shop is added when its merchant opens the install link.',
        ...describeHistory(settings, context.services.clock.now()),
      ],
      audit: { action: 'invitation.created', shop: domain },
      prepare: () => async (services) => {
        const { id, url } = await createInvitation(services, { domain, appId: reference?.getId(), settings });
        return { id, installUrl: url };
      },
    };
  if (reference && reference.key !== stored.values.app)
    throw new InputError(`app: the open invitation ${stored.id} is for another app; revoke it first`);
  const changes = selectChanges(settings, stored);
  if (isEmpty(changes)) return null;
  return {
    ...describeChanges(entry, stored, changes),
    audit: { action: 'invitation.updated', shop: domain },
    prepare: () => (services) =>
      updateInvitationSettings(services, stored.id, changes).then(() => ({ id: stored.id })),
  };
}

function planUpdate(
  entry: Entry,
  { domain, app, ...desired }: ShopEntry,
  stored: StoredShop,
  row: Shop,
  context: PlanContext,
): Operation | null {
  const hasOtherApp =
    app !== undefined &&
    !parseCredentialsInput(desired) &&
    context.resolveReference('apps', 'app', app).key !== stored.values.app;
  if (hasOtherApp)
    context.warnings.push(
      `${domain} is not connected by the app "${app}". To move it, run tidemark apps invite.`,
    );
  const changes = selectChanges(desired, stored);
  if (isEmpty(changes)) return null;
  const input = addRelatedFields(changes, desired, CREDENTIAL_FIELDS, SECRET_FIELDS);
  const credentials = parseCredentialsInput(input);
  return {
    ...describeChanges(entry, stored, changes),
    notes: [
      ...describeHistory(changes, row.syncFrom),
      ...(credentials && row.credentialKind === 'oauth' ? ['Replaces the tokens of the installed app.'] : []),
      ...(changes.paused === false && row.pausedByMerchant ? ["Ends the merchant's own pause."] : []),
    ],
    audit: { action: 'shop.updated', shop: domain },
    // New credentials end the install of an app.
    isIndependent: !credentials,
    async prepare() {
      const { api, resources } = { ...row, ...input };
      const access =
        credentials && (await checkAccess(context.services, { domain, api, resources, credentials }));
      return (services) =>
        updateShop(services, domain, input, undefined, access).then(() => ({ id: domain }));
    },
  };
}

async function describeLosses({ db, clock }: ConfigServices, { id, domain }: Shop): Promise<string[]> {
  const { unsentDeliveryCount } = await getRemovalPlan({ db, clock }, domain, { includeDependents: false });
  const merchantDestinations = await db.destination.findMany({ where: { ownerShopId: id } });
  const digestCount = await db.digest.count({ where: { shopId: id } });
  return [
    `Deletes its records, reports and ledger (unsent deliveries: ${unsentDeliveryCount}, digests: ${digestCount}).`,
    ...merchantDestinations.map(
      (row) => `Deletes the merchant's own destination ${row.name ?? row.origin} (${row.id}).`,
    ),
  ];
}

export const shops: ResourceType<StoredShop> = {
  noun: 'shop',
  keyField: 'domain',
  schema: shopEntry,
  readKey: (entry) => shopDomainSchema.safeParse(entry.getText('domain')).data,

  async load(services, catalogs) {
    const { db, clock } = services;
    const findAppKey = (id: string | null): string | undefined =>
      catalogs.get('apps')?.findKeyById(id) ?? undefined;
    const storedShops = new Map<string, StoredShop>();
    const addStoredShop = (id: string, domain: string, row: Shop | null, values: Fields): unknown =>
      storedShops.set(domain, {
        id,
        name: domain,
        label: domain,
        row,
        isInvited: !row,
        values,
        secretFields: SECRET_FIELDS,
      });
    for (const row of await db.shop.findMany({ orderBy: { id: 'asc' } })) {
      const app = row.credentialKind === 'oauth' ? findAppKey(row.appId) : undefined;
      addStoredShop(row.domain, row.domain, row, { app, ...readShopValues(services, row) });
    }
    const invitations = await db.invitation.findMany({
      where: buildOpenInvitationFilter(clock.now()),
      orderBy: { seq: 'asc' },
    });
    for (const { id, domain, appId, settings } of invitations) {
      if (domain === null || storedShops.has(domain)) continue;
      const app = findAppKey(appId ?? (await listInstallableApps(services, domain, null))[0]?.id ?? null);
      addStoredShop(id, domain, null, { app, ...shopSettings.parse(settings) });
    }
    return [...storedShops.values()];
  },

  planEntry(entry, stored, context) {
    const desired = entry.parse(shopEntry);
    if (stored?.row) return planUpdate(entry, desired, stored, stored.row, context);
    const { app, ...input } = desired;
    const { domain, api = DEFAULT_SETTINGS.api, resources } = input;
    const credentials = parseCredentialsInput(input);
    if (!credentials) {
      context.invitedDomains.add(domain);
      return planInvitation(entry, desired, stored, context);
    }
    context.invitedDomains.delete(domain);
    return {
      ...describeChanges(entry, undefined, input, SECRET_FIELDS),
      notes: describeHistory(input, context.services.clock.now()),
      audit: { action: 'shop.added', shop: domain },
      async prepare() {
        const access = await checkAccess(context.services, { domain, api, resources, credentials });
        return (services) => addShop(services, input, undefined, access).then(() => ({ id: domain }));
      },
    };
  },

  async planRemoval({ id, name: domain, row }, { services }) {
    if (!row)
      return {
        action: 'remove',
        fields: [],
        notes: ['Revokes its open invitation.'],
        audit: { action: 'invitation.revoked', shop: domain },
        prepare:
          () =>
          ({ db, clock }) =>
            revokeShopInvitations(db, domain, clock.now()).then(() => ({ id })),
      };
    return {
      action: 'remove',
      fields: [],
      notes: await describeLosses(services, row),
      audit: { action: 'shop.removed', shop: domain },
      prepare: () => () => Promise.resolve({ id, afterCommit: () => removeShop(services, domain) }),
    };
  },
};
