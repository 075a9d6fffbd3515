import type { Platform } from '../platform/platform.ts';

type UpgradeStep = (platform: Platform) => Promise<void>;

/**
 * Data migrations that SQL cannot perform, imported only when pending. Each must be idempotent: it reruns after a
 * crash, or in two processes.
 */
const UPGRADE_STEPS: Record<string, () => Promise<UpgradeStep>> = {
  fill_record_creation_times: async () =>
    (await import('./fill-record-creation-times.ts')).fillRecordCreationTimes,
  record_earlier_removals: async () => (await import('./record-earlier-removals.ts')).recordEarlierRemovals,
  assign_state_to_shops: async () => (await import('./assign-state-to-shops.ts')).assignStateToShops,
  fill_report_entries: async () => (await import('./fill-report-entries.ts')).fillReportEntries,
  record_earlier_erasures: async () => (await import('./record-earlier-erasures.ts')).recordEarlierErasures,
};

/** Runs the steps that migrations have listed in `upgrade_steps`, and deletes each row once its step has finished. */
export async function runUpgradeSteps(platform: Platform): Promise<void> {
  const { db, log } = platform;
  const pendingNames = new Set((await db.upgradeStep.findMany()).map(({ name }) => name));
  for (const [name, importStep] of Object.entries(UPGRADE_STEPS)) {
    if (!pendingNames.has(name)) continue;
    log.info({ step: name }, 'running an upgrade step');
    const runStep = await importStep();
    await runStep(platform);
    await db.upgradeStep.deleteMany({ where: { name } });
  }
}
