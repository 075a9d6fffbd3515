import { z } from 'zod';
import { getDestinationName } from '../../delivery/destination-name.ts';
import { countOutOfScopeDeliveries, skipOutOfScopeBacklog } from '../../delivery/enforce-scope.ts';
import { deleteDestination } from '../../destinations/delete.ts';
import { mayAffectDuplicates } from '../../destinations/duplicates.ts';
import { buildScopeFilter } from '../../destinations/find.ts';
import { DEFAULT_DESTINATION_KIND, getProvider } from '../../destinations/providers/providers.ts';
import {
  checkDestinationChanges,
  checkNewDestination,
  saveDestinationChanges,
  saveNewDestination,
} from '../../destinations/save.ts';
import {
  commonSettings,
  createDestinationSchemas,
  type DestinationChanges,
  pickProviderSettings,
  toPatchShape,
} from '../../destinations/settings.ts';
import { readFilter, readSettings } from '../../destinations/stored-settings.ts';
import type { Destination } from '../../platform/database/prisma.ts';
import { InputError } from '../../platform/errors.ts';
import { memoize } from '../../platform/memoize.ts';
import { buildOpenInvitationFilter } from '../../shops/open-invitations.ts';
import {
  isWithinScope,
  type ShopScope,
  storedScopeInput,
  toShopScope,
  WITH_SCOPE,
} from '../../shops/scope.ts';
import { addRelatedFields, describeChanges, isEmpty, selectChanges } from '../diff.ts';
import { formatReference, type PlanContext } from '../plan-context.ts';
import type { Operation, ResourceType, StoredObject } from '../resource.ts';
import type { Entry } from '../source/entry.ts';
import { createKindSchema } from './kind-schema.ts';

const newDestinationEntry = createDestinationSchemas((fields) => ({
  ...fields,
  shops: storedScopeInput,
})).creation;

const getChangesSchema = memoize(100, (kind: string): z.ZodType<DestinationChanges> =>
  z.strictObject({
    ...toPatchShape(getProvider(kind).settings.shape),
    ...commonSettings.shape,
    shops: storedScopeInput.optional(),
    kind: createKindSchema(kind),
  }),
);

interface StoredDestination extends StoredObject {
  row: Destination;
  scope: ShopScope;
  /** The open invitations that add their shop to the destination. */
  invitations: { id: string; domain: string | null }[];
}

const listInvitedDomains = (invitations: StoredDestination['invitations']): string[] =>
  invitations.flatMap(({ domain }) => domain ?? []);

/** As in the API, a scope may list a shop before it is added. A misspelled domain looks the same. */
function warnOfUnknownShops(entry: Entry, shops: ShopScope | undefined, context: PlanContext): void {
  const unknownDomains = (shops ?? []).filter(
    (domain) =>
      !context.declaredReferences.has(formatReference('shops', domain)) &&
      !context.catalogs.get('shops')?.findByKey(domain, 'shops'),
  );
  if (unknownDomains.length > 0)
    context.warnings.push(
      `The destination on line ${entry.line} lists shops that are neither stored nor in the file: ${unknownDomains.join(', ')}`,
    );
}

async function describeSkippedDeliveries(
  { services }: PlanContext,
  id: string,
  shops: ShopScope | undefined,
): Promise<string[]> {
  const { pending, dead } = await countOutOfScopeDeliveries(services.db, id, shops ?? null);
  return pending + dead > 0
    ? [`Skips the unsent deliveries of the shops that leave it: ${pending + dead}.`]
    : [];
}

function planCreation(entry: Entry, context: PlanContext): Operation {
  const input = entry.parse(newDestinationEntry);
  const provider = getProvider(input.kind ?? DEFAULT_DESTINATION_KIND);
  warnOfUnknownShops(entry, input.shops, context);
  return {
    ...describeChanges(entry, undefined, input, provider.secrets),
    audit: { action: 'destination.created' },
    createsResources: provider.createsResources,
    async prepare(options) {
      const connection = await checkNewDestination(context.services, input, {}, options);
      return async (services) => {
        const { row, secret } = await saveNewDestination(services, { input, connection });
        return { id: row.id, secret };
      };
    },
  };
}

async function planUpdate(
  entry: Entry,
  stored: StoredDestination,
  context: PlanContext,
): Promise<Operation | null> {
  const { id, row, scope, invitations } = stored;
  const provider = getProvider(row.kind);
  const desired = entry.parse(getChangesSchema(row.kind));
  const changes = selectChanges(desired, stored);
  // The file need not list a shop that only an open invitation adds.
  const invitedDomains = listInvitedDomains(invitations);
  if (
    changes.shops &&
    scope &&
    isWithinScope(scope, changes.shops) &&
    isWithinScope(changes.shops, [...scope, ...invitedDomains])
  )
    delete changes.shops;
  if (isEmpty(changes)) return null;
  warnOfUnknownShops(entry, changes.shops, context);
  // A new URL enables a destination that HTTP 410 disabled, unless `disabled` is repeated.
  const input = addRelatedFields(changes, desired, provider.addresses, [...provider.secrets, 'disabled']);
  return {
    ...describeChanges(entry, stored, changes),
    notes: await describeSkippedDeliveries(context, id, changes.shops),
    audit: { action: 'destination.updated' },
    isIndependent: !mayAffectDuplicates(provider, Object.keys(changes)),
    createsResources: provider.createsResources && !isEmpty(pickProviderSettings(input)),
    async prepare(options) {
      const checkedChanges = await checkDestinationChanges(context.services, row, input, options);
      return async (services) => {
        const { isNarrowed } = await saveDestinationChanges(services, checkedChanges);
        return {
          id,
          afterCommit: isNarrowed ? () => skipOutOfScopeBacklog(context.services, id) : undefined,
        };
      };
    },
  };
}

export const destinations: ResourceType<StoredDestination> = {
  noun: 'destination',
  keyField: 'name',
  schema: newDestinationEntry,

  /** A merchant's own destinations are not part of the operator's configuration. */
  async load({ db, encryption, clock }) {
    const rows = await db.destination.findMany({
      where: { ...buildScopeFilter({}), ownerShopId: null },
      include: WITH_SCOPE,
      orderBy: [{ createdAt: 'asc' }, { id: 'asc' }],
    });
    const invitationsByDestination = Map.groupBy(
      await db.invitation.findMany({ where: buildOpenInvitationFilter(clock.now()) }),
      ({ destinationId }) => destinationId,
    );
    return rows.map((row) => {
      const { id, name, kind, events, disabled } = row;
      const scope = toShopScope(row);
      const invitations = invitationsByDestination.get(id) ?? [];
      const shops = scope && [...new Set([...scope, ...listInvitedDomains(invitations)])];
      const filter = readFilter(encryption, row);
      return {
        id,
        name,
        row,
        scope,
        invitations,
        label: getDestinationName(row),
        values: { kind, shops, events, filter, disabled, ...readSettings(encryption, row) },
        secretFields: getProvider(kind).secrets,
      };
    });
  },

  planEntry: (entry, stored, context) =>
    stored ? planUpdate(entry, stored, context) : planCreation(entry, context),

  async planRemoval({ id, row, invitations }, context) {
    const invitation = invitations.find(
      ({ domain }) => domain === null || !context.isRemoved('shops', domain),
    );
    if (invitation) throw new InputError(`the open invitation ${invitation.id} uses it`);
    const unsentCount = await context.services.db.delivery.count({
      where: { destinationId: id, status: { in: ['pending', 'dead'] } },
    });
    return {
      action: 'remove',
      fields: [],
      notes: [
        `Deletes its delivery log and its ${row.isCrm ? 'CRM state' : 'signing secret'} (unsent deliveries: ${unsentCount}).`,
      ],
      audit: { action: 'destination.deleted' },
      prepare: () => async (services) => {
        // It releases its shops in the transaction, so that a replacement is not a duplicate and leaves no gap.
        await saveDestinationChanges(services, { seen: row, changes: { shops: [] }, connection: undefined });
        return { id, afterCommit: () => deleteDestination(context.services, id) };
      },
    };
  },
};
