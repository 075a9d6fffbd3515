import { requestRun } from '../../sync/runs/request-run.ts';
import { resolveShop, parseTimeoutMs } from '../arguments/names.ts';
import { addToAuditLog, withResumedApp } from '../with-app.ts';
import { EXIT_CODES, type ExitCode, type Invocation } from '../invocation.ts';
import { awaitDeliveries, awaitRuns, formatDeliveryCounts, formatRun } from '../await-work.ts';

export function runRepairCommand(
  invocation: Invocation,
  { shop: name, timeout }: { shop: string; timeout: string },
): Promise<ExitCode> {
  const waitSignals = { ...invocation, deadline: AbortSignal.timeout(parseTimeoutMs(timeout)) };
  return withResumedApp(invocation, async (app) => {
    const since = app.clock.now();
    const shop = await resolveShop(app, name);
    const { id } = await requestRun(app, shop.id, { kind: 'repair' });
    await addToAuditLog(app, { action: 'run.requested', shop: shop.domain, target: id, detail: 'repair' });
    await app.startWorkers();
    const runs = await awaitRuns(app, [id], waitSignals);
    const deliveries = await awaitDeliveries(app, { shopId: shop.id, since }, waitSignals);
    invocation.out.printResult({ run: runs[0], deliveries }, [
      ...runs.flatMap(formatRun),
      ...formatDeliveryCounts(deliveries),
    ]);
    return runs[0]?.status === 'succeeded' ? EXIT_CODES.ok : EXIT_CODES.failure;
  });
}
