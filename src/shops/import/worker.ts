import pLimit from 'p-limit';
import { z } from 'zod';
import { recordAudit } from '../../platform/audit.ts';
import type { ShopImport, ShopImportRow } from '../../platform/database/prisma.ts';
import type { Task, Worker } from '../../platform/jobs/worker.ts';
import type { AddShopServices } from '../destination-choice.ts';
import { importRow } from './import-row.ts';
import { ROW_CONCURRENCY } from './import-shops.ts';

export const IMPORT_SHOPS = 'import-shops';

const ROW_BATCH_SIZE = 500;

async function processRow(services: AddShopServices, job: ShopImport, row: ShopImportRow): Promise<void> {
  const { db, encryption, clock } = services;
  const { importId, line, domain, encryptedSettings } = row;
  const cells = encryptedSettings
    ? encryption.decryptJson(z.record(z.string(), z.unknown()), encryptedSettings)
    : {};
  const { destination, ...result } = await importRow(services, cells, job);
  const { outcome } = result;
  await db.shopImportRow.updateMany({
    where: { importId, line, outcome: null },
    data: {
      ...result,
      hasUnseenSecret: Boolean(destination?.secret),
      encryptedSettings: null,
    },
  });
  if (!job.dryRun && domain && (outcome === 'added' || outcome === 'updated'))
    await recordAudit(db, clock, {
      actor: job.actor,
      action: `shop.${outcome}`,
      shop: domain,
      target: importId,
    });
}

async function executeImport(
  services: AddShopServices,
  { key: id, stopping, signal }: Task,
): Promise<boolean> {
  const { db, clock } = services;
  const job = await db.shopImport.findUnique({ where: { id, finishedAt: null } });
  if (!job) return true;
  const shouldStop = (): boolean => stopping.aborted || signal.aborted;
  while (!shouldStop()) {
    const rows = await db.shopImportRow.findMany({
      where: { importId: id, outcome: null },
      orderBy: { line: 'asc' },
      take: ROW_BATCH_SIZE,
    });
    if (rows.length === 0) {
      await db.shopImport.updateMany({ where: { id }, data: { finishedAt: clock.now() } });
      return true;
    }
    await pLimit(ROW_CONCURRENCY).map(rows, (row) =>
      shouldStop() ? undefined : processRow(services, job, row),
    );
  }
  return false;
}

/** Creates the import worker. Each task key is an import id. */
export const createImportWorker = (services: AddShopServices): Worker => ({
  name: IMPORT_SHOPS,
  concurrency: 2,
  async listPendingKeys() {
    const imports = await services.db.shopImport.findMany({
      where: { finishedAt: null },
      select: { id: true },
    });
    return imports.map(({ id }) => id);
  },
  run: async (task) => ((await executeImport(services, task)) ? undefined : { resumeInMs: 0 }),
});
