import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import type { Database, ShopImport } from '../../platform/database/prisma.ts';
import { NotFoundError } from '../../platform/errors.ts';
import {
  createPageQueryShape,
  formatTimeAndIdKey,
  type Page,
  timeAndIdKey,
  toPage,
} from '../../platform/paging.ts';
import { toIsoOrNull, SECOND } from '../../platform/time.ts';
import type { AddShopServices } from '../destination-choice.ts';
import { type ImportedRow, type ImportSummary, type ImportView, sheetColumn } from './report-schemas.ts';

const WAIT_TIMEOUT_MS = 5 * SECOND;
const POLL_INTERVAL_MS = 100;

export const importListQuery = z.strictObject(createPageQueryShape(timeAndIdKey));

/** Counts the rows of `jobs` in one query, and returns a function that summarizes any of them. */
async function createSummaryMapper(
  db: Database,
  jobs: ShopImport[],
): Promise<(job: ShopImport) => ImportSummary> {
  const groups = await db.shopImportRow.groupBy({
    by: ['importId', 'outcome'],
    where: { importId: { in: jobs.map(({ id }) => id) } },
    _count: true,
  });
  return ({ id, dryRun, createdAt, finishedAt }) => {
    const counts = { added: 0, updated: 0, unchanged: 0, failed: 0 };
    let total = 0;
    for (const { outcome, _count } of groups.filter(({ importId }) => importId === id)) {
      total += _count;
      if (outcome) counts[outcome] = _count;
    }
    const done = Object.values(counts).reduce((sum, count) => sum + count);
    return {
      id,
      dryRun,
      total,
      done,
      counts,
      createdAt: createdAt.toISOString(),
      finishedAt: toIsoOrNull(finishedAt),
    };
  };
}

/** Lists the stored imports, newest first. */
export async function listImports(
  db: Database,
  { limit, cursor }: z.output<typeof importListQuery>,
): Promise<Page<ImportSummary>> {
  const jobs = await db.shopImport.findMany({
    where: cursor && {
      OR: [{ createdAt: { lt: cursor.createdAt } }, { createdAt: cursor.createdAt, id: { lt: cursor.id } }],
    },
    orderBy: [{ createdAt: 'desc' }, { id: 'desc' }],
    take: limit + 1,
  });
  return toPage(jobs, limit, formatTimeAndIdKey, await createSummaryMapper(db, jobs));
}

export async function getImport({ db, destinations }: AddShopServices, id: string): Promise<ImportView> {
  const job = await db.shopImport.findUnique({ where: { id } });
  if (!job) throw new NotFoundError(`Import ${id} not found. It may have been purged.`);
  const columns = z.array(sheetColumn).parse(job.columns);
  return {
    ...(await createSummaryMapper(db, [job]))(job),
    rows:
      job.finishedAt &&
      (await db.$queryRaw<ImportedRow[]>`
        SELECT "row", line, domain, outcome::text, cause, destination_id AS "destinationId", notes, warnings
        FROM shop_import_rows WHERE import_id = ${id} ORDER BY line`),
    columns,
    ignoredColumns: columns.flatMap(({ heading, setting }) => (setting ? [] : heading)),
    notes: job.notes,
    allShopsDestinations: await destinations.listAllShopsDestinations(),
    unseenSecrets: await db.shopImportRow.count({ where: { importId: id, hasUnseenSecret: true } }),
  };
}

/**
 * Waits up to `WAIT_TIMEOUT_MS` for import `id` to finish, so that the response for a small sheet has the full
 * report.
 */
export async function waitForImport(services: AddShopServices, id: string): Promise<ImportView> {
  const timeoutSignal = AbortSignal.timeout(WAIT_TIMEOUT_MS);
  while (!timeoutSignal.aborted && (await services.db.shopImport.count({ where: { id, finishedAt: null } })))
    await sleep(POLL_INTERVAL_MS);
  return getImport(services, id);
}
