import type { Prisma, Stream, Transaction } from '../../platform/database/prisma.ts';
import { DAY, HOUR, maxDate, addMilliseconds } from '../../platform/time.ts';
import { listDeletedOrders } from '../../shopify/event-log.ts';
import { type DeletableResource, isDeletable, findMissingIds } from '../../shopify/missing-records.ts';
import { hasErrorCode } from '../../shopify/errors.ts';
import { hasScope, getOldestVisibleTime, SCOPE_BY_RESOURCE } from '../../shopify/scopes.ts';
import { MAX_PAGE_SIZE } from '../../shopify/page-size.ts';
import { getShopScopes } from '../../shops/granted-scopes.ts';
import type { ConnectedShop } from '../connected-shop.ts';
import { listUndeletedRecords } from '../ingest/ledger.ts';
import type { ActiveRun } from '../runs/active-run.ts';
import { addRunWarning } from '../runs/repository/progress.ts';
import { confirmReportedDeletions } from './reports.ts';
import { storeDeletions } from './store-deletions.ts';

/** Shopify's event log is also queried through a search index, which lags. */
const EVENT_LOG_OVERLAP_MS = 6 * HOUR;
/** Per resource. Costs 10 requests and 2,500 GraphQL points. */
export const MAX_IDS_PER_SWEEP = 2500;
/** The exact time at which Shopify hides an old order is undocumented. */
const AGE_MARGIN_MS = 5 * DAY;

type DeletableStream = Stream & { resource: DeletableResource };

async function saveProgress(
  tx: Transaction,
  { shopId, resource, epoch }: Stream,
  data: Prisma.StreamUpdateManyMutationInput,
): Promise<void> {
  await tx.stream.updateMany({ where: { shopId, resource, epoch }, data });
}

const getEventLogStart = (stream: Stream, since: Date): Date =>
  maxDate(since, addMilliseconds(stream.logReadThrough ?? since, -EVENT_LOG_OVERLAP_MS));

async function readEventLog(activeRun: ActiveRun, stream: Stream, since: Date): Promise<void> {
  const from = getEventLogStart(stream, since);
  try {
    for await (const logEntries of listDeletedOrders(activeRun.connection, activeRun.shop.api, from)) {
      const deletions = logEntries.map(({ id, at }) => ({ id, from: at, to: at }));
      await activeRun.runTransaction((tx) => storeDeletions(tx, activeRun, 'orders', deletions));
    }
    await activeRun.runTransaction((tx) => saveProgress(tx, stream, { logReadThrough: activeRun.now }));
  } catch (error) {
    if (!hasErrorCode(error, 'refused', 'forbidden', 'not_approved', 'gone')) throw error;
    const warning = `Shopify’s event log could not be read, so deleted orders are detected only by webhooks and id lookups. ${error.message}.`;
    await activeRun.runTransaction((tx) => addRunWarning(tx, activeRun.run, warning));
  }
}

/** Returns the creation time from which Shopify returns every existing record. Null if there is no age limit. */
function getVisibilityCutoff(resource: DeletableResource, scopes: string[] | null, now: Date): Date | null {
  const oldestVisibleAt = getOldestVisibleTime(resource, scopes, now);
  return oldestVisibleAt && addMilliseconds(oldestVisibleAt, AGE_MARGIN_MS);
}

const listRecordsToCheck = (
  { services, shop, now }: ConnectedShop,
  stream: DeletableStream,
  limit: number,
): ReturnType<typeof listUndeletedRecords> =>
  listUndeletedRecords(services.db, stream, {
    after: stream.lastIdChecked,
    isCrmOnly: !shop.milestones,
    createdFrom: getVisibilityCutoff(stream.resource, getShopScopes(shop), now),
    limit,
  });

/** Checks that the next `MAX_IDS_PER_SWEEP` ledger ids still exist in Shopify. Wraps around after the last id. */
async function checkLedgerIds(activeRun: ActiveRun, stream: DeletableStream, since: Date): Promise<void> {
  const { connection } = activeRun;
  const { resource } = stream;
  const records = await listRecordsToCheck(activeRun, stream, MAX_IDS_PER_SWEEP);
  const ids = records.map(({ id }) => id);
  const missingIds = await findMissingIds(connection, resource, ids);

  // Fetch the scopes after the lookup, because a revoked scope hides records without an error.
  const scopes = missingIds.size > 0 ? (await activeRun.reader.fetchProfile()).scopes : null;
  const visibilityCutoff = getVisibilityCutoff(resource, scopes, activeRun.now);
  const isVisible = (createdAt: Date | null): boolean =>
    hasScope(scopes ?? [], SCOPE_BY_RESOURCE[resource]) &&
    (!visibilityCutoff || (!!createdAt && createdAt >= visibilityCutoff));
  // The first full pass also finds deletions from before milestones were enabled, so their earliest time is unknown.
  const from = stream.allIdsChecked ? since : null;
  const deletions = records.flatMap(({ id, createdAt }) =>
    missingIds.has(id) && isVisible(createdAt) ? { id, from, to: activeRun.now } : [],
  );
  const lastId = ids[MAX_IDS_PER_SWEEP - 1];
  await activeRun.runTransaction(async (tx) => {
    await storeDeletions(tx, activeRun, resource, deletions);
    await saveProgress(
      tx,
      stream,
      lastId ? { lastIdChecked: lastId } : { lastIdChecked: '', allIdsChecked: true },
    );
  });
}

/** Returns the stream and the time from which its deletions are emitted, or undefined if they are not tracked. */
function getDeletionScope(
  connectedShop: ConnectedShop,
  stream: Stream,
): { stream: DeletableStream; since: Date } | undefined {
  const { resource } = stream;
  const { milestonesSince, crm } = connectedShop.getPolicy(resource);
  const since = milestonesSince ?? crm?.milestonesSince;
  return since && isDeletable(resource) && !crm?.isUnsubscribesOnly
    ? { stream: { ...stream, resource }, since }
    : undefined;
}

/**
 * Detects deleted records during a sweep. The most detailed sources run first: webhooks, the event log, then id
 * lookups.
 */
export async function findDeletions(activeRun: ActiveRun, stream: Stream): Promise<void> {
  const scope = getDeletionScope(activeRun, stream);
  if (!scope) return;
  await confirmReportedDeletions(activeRun, stream.resource);
  if (stream.resource === 'orders') await readEventLog(activeRun, stream, scope.since);
  await checkLedgerIds(activeRun, scope.stream, scope.since);
}

/**
 * Returns a function that sends the requests of `findDeletions` and returns true if they show no deletion. Returns
 * undefined if the sweep needs a run, because a pass over a resource's ids does not fit into one request.
 */
export async function prepareDeletionCheck(
  connectedShop: ConnectedShop,
): Promise<(() => Promise<boolean>) | undefined> {
  const { services, shop, connection, streams } = connectedShop;
  const checks: { stream: DeletableStream; since: Date; ids: string[] }[] = [];
  for (const scope of streams.flatMap((stream) => getDeletionScope(connectedShop, stream) ?? [])) {
    if (!scope.stream.allIdsChecked || scope.stream.lastIdChecked) return undefined;
    const records = await listRecordsToCheck(connectedShop, scope.stream, MAX_PAGE_SIZE + 1);
    if (records.length > MAX_PAGE_SIZE) return undefined;
    checks.push({ ...scope, ids: records.map(({ id }) => id) });
  }
  return async () => {
    for (const { stream, since, ids } of checks) {
      if (stream.resource === 'orders') {
        for await (const logEntries of listDeletedOrders(
          connection,
          shop.api,
          getEventLogStart(stream, since),
        ))
          if (logEntries.length > 0) return false;
        // The log had nothing to store, so this needs no lease.
        await saveProgress(services.db, stream, { logReadThrough: connectedShop.now });
      }
      if ((await findMissingIds(connection, stream.resource, ids)).size > 0) return false;
    }
    return true;
  };
}
