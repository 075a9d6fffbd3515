// An import replaces the destinations that earlier imports set for a shop, and no others.
import { skipOutOfScopeBacklog } from '../delivery/enforce-scope.ts';
import { lockOutbox } from '../delivery/outbox.ts';
import { copyUndeliveredEvents } from '../delivery/repository/enqueue.ts';
import { recordAudit } from '../platform/audit.ts';
import { type Destination, Prisma, type Transaction } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import type { Clients } from '../delivery/outbound/clients.ts';
import type {
  ChosenDestination,
  DestinationChoice,
  ImportedDestinationChoice,
} from '../shops/destination-choice.ts';
import { buildOpenInvitationFilter } from '../shops/open-invitations.ts';
import { deleteDestination } from './delete.ts';
import { buildScopeFilter, getDestinationScope } from './find.ts';
import { applyDestinationChanges } from './save.ts';
import { readSettings } from './stored-settings.ts';
import { IS_UNSENT, MATCHES_DESTINATION } from './unsent.ts';

type Services = Pick<Platform, 'db' | 'encryption' | 'clock' | 'queue'> & Clients;

interface Assignment {
  row: Destination;
  isImported: boolean;
  /** True if an import created the destination and its scope is this shop alone. */
  isDedicated: boolean;
}

/** Lists the operator's destinations that name `domain` in their scope, except `chosenId`, in lock order. */
async function listAssignments(tx: Transaction, domain: string, chosenId?: string): Promise<Assignment[]> {
  const rows = await tx.destination.findMany({
    where: { ...buildScopeFilter({}), ownerShopId: null, scopeShops: { some: { domain } } },
    include: { importedDestinations: { where: { shop: { domain } } }, scopeShops: { take: 2 } },
    orderBy: { id: 'asc' },
  });
  return rows
    .filter(({ id }) => id !== chosenId)
    .map(({ importedDestinations: [imported], scopeShops, ...row }) => ({
      row,
      isImported: imported !== undefined,
      isDedicated: imported?.isCreated === true && scopeShops.length === 1,
    }));
}

const findCorrectableWebhook = (assignments: Assignment[]): Destination | undefined =>
  assignments.find(({ row, isDedicated }) => isDedicated && row.kind === 'webhook')?.row;

/** Returns whether `row` has custom headers, which may be credentials, that `url` would send to another origin. */
const hasHeadersForOtherOrigin = ({ encryption }: Services, row: Destination, url: string): boolean =>
  new URL(url).origin !== row.origin && Object.keys(readSettings(encryption, row).headers ?? {}).length > 0;

/** Changes the URL in place, which preserves the signing secret, the filter and the waiting deliveries. */
async function correctUrl(
  services: Services,
  tx: Transaction,
  row: Destination,
  url: string,
): Promise<ChosenDestination> {
  const changes = { url, ...(hasHeadersForOtherOrigin(services, row, url) && { headers: {} }) };
  const { id, name, origin } = await applyDestinationChanges(services, tx, row, changes);
  return { id, name, origin, outcome: 'corrected', secret: null };
}

/** Removes the shop from the scope of `previous`, and queues its undelivered events for `nextId`. */
async function moveShop(
  services: Services,
  tx: Transaction,
  shop: { id: number; domain: string },
  previous: Destination,
  nextId: string,
): Promise<void> {
  await copyUndeliveredEvents(services, tx, {
    shopId: shop.id,
    sourceId: previous.id,
    targetId: nextId,
    condition: Prisma.sql`${MATCHES_DESTINATION} AND ${IS_UNSENT}`,
  });
  // Deletes one row instead of rewriting the scope, to which other rows of the import add shops concurrently.
  await tx.destinationShop.deleteMany({ where: { destinationId: previous.id, domain: shop.domain } });
  await tx.importedDestination.deleteMany({ where: { destinationId: previous.id, shopId: shop.id } });
  await applyDestinationChanges(services, tx, previous, {});
}

const isInUse = async ({ db, clock }: Services, id: string): Promise<boolean> =>
  (await getDestinationScope(db, id))?.length !== 0 ||
  (await db.invitation.count({ where: { destinationId: id, ...buildOpenInvitationFilter(clock.now()) } })) >
    0;

/** Extends `choice` with the replacement. `url` is set if the row contains a URL instead of a name. */
export async function withImportReplacement(
  services: Services,
  choice: DestinationChoice,
  { domain, url, actor }: { domain: string; url: string | undefined; actor: string },
): Promise<ImportedDestinationChoice> {
  const { db, clock } = services;
  const { matchingDestinationId } = choice;
  const newUrl = matchingDestinationId === undefined ? url : undefined;
  const assignments = await listAssignments(db, domain, matchingDestinationId);
  const replaced = assignments.filter(({ isImported }) => isImported);
  let removed: Assignment[] = [];

  function formatReplacementNote({ row }: Assignment): string {
    const label = `${row.origin} (${row.id}), which an earlier import set`;
    if (!newUrl || row !== findCorrectableWebhook(replaced))
      return `Replaces the destination ${label}. The shop's undelivered records go to the new one.`;
    const headerNote = hasHeadersForOtherOrigin(services, row, newUrl)
      ? ' Its headers are removed, because the host differs; enter them again.'
      : '';
    return `Replaces the URL at ${label}. Waiting deliveries go to the new URL; replay the earlier ones.${headerNote}`;
  }

  return {
    matchingDestinationId,
    replacementNotes: replaced.map(formatReplacementNote),
    retainedDestinations: matchingDestinationId
      ? []
      : assignments.flatMap(({ row, isImported }) => (isImported ? [] : row)),
    async apply(tx) {
      const listImported = async (): Promise<Assignment[]> =>
        (await listAssignments(tx, domain)).filter(({ isImported }) => isImported);
      for (const { row } of await listImported()) await lockOutbox(tx, row.id);
      const previous = await listImported();
      const webhook = findCorrectableWebhook(previous);
      const chosen =
        newUrl && webhook ? await correctUrl(services, tx, webhook, newUrl) : await choice.apply(tx);

      const shop = await tx.shop.findUniqueOrThrow({ where: { domain }, select: { id: true, domain: true } });
      if (chosen.outcome === 'created' || chosen.outcome === 'joined')
        await tx.importedDestination.createMany({
          data: { shopId: shop.id, destinationId: chosen.id, isCreated: chosen.outcome === 'created' },
          skipDuplicates: true,
        });
      removed = previous.filter(({ row }) => row.id !== chosen.id);
      for (const { row } of removed) {
        await moveShop(services, tx, shop, row, chosen.id);
        await recordAudit(tx, clock, {
          actor,
          action: 'destination.updated',
          shop: domain,
          target: row.id,
          detail: 'shops',
        });
      }
      return chosen;
    },
    async cleanUpReplacedDestinations() {
      for (const {
        row: { id },
        isDedicated,
      } of removed) {
        await skipOutOfScopeBacklog(services, id);
        if (!isDedicated || (await isInUse(services, id))) continue;
        await deleteDestination(services, id);
        await recordAudit(db, clock, { actor, action: 'destination.deleted', shop: domain, target: id });
      }
    },
  };
}
