import type { App } from '../../app.ts';
import { getDelivery } from '../../delivery/find-deliveries.ts';
import { replayDelivery, replayDestination, replayInput } from '../../destinations/replay.ts';
import { InputError } from '../../platform/errors.ts';
import { parseInput } from '../../platform/parse-input.ts';
import { resolveDestinationId, resolveShop, parseTimeoutMs } from '../arguments/names.ts';
import { addToAuditLog, withResumedApp } from '../with-app.ts';
import { EXIT_CODES, type ExitCode, type Invocation } from '../invocation.ts';
import { formatCount } from '../terminal/format.ts';
import { awaitDeliveries, formatDeliveryCounts } from '../await-work.ts';

interface Input {
  destination?: string;
  dead?: true;
  unsent?: true;
  since?: string;
  shops?: string[];
  delivery?: string;
  timeout: string;
}

async function requeueDeliveries(
  app: App,
  { destination, dead, unsent, since, shops: names, delivery }: Input,
): Promise<{ destinationId: string; queued: number }> {
  if (delivery !== undefined) {
    const { destinationId } = await getDelivery(app, delivery, {});
    if (destination !== undefined && (await resolveDestinationId(app, destination)) !== destinationId)
      throw new InputError(`delivery: ${delivery} belongs to a different destination (${destinationId})`);
    const { queued } = await replayDelivery(app, delivery);
    await addToAuditLog(app, { action: 'delivery.replayed', target: delivery });
    return { destinationId, queued };
  }
  const shops =
    names && (await Promise.all(names.map(async (name) => (await resolveShop(app, name)).domain)));
  const replayFilter = parseInput(replayInput, { status: dead ? 'dead' : unsent && 'unsent', since, shops });
  const destinationId = await resolveDestinationId(app, destination);
  const { queued } = await replayDestination(app, destinationId, replayFilter);
  await addToAuditLog(app, { action: 'destination.replayed', target: destinationId });
  return { destinationId, queued };
}

export function replayDeliveriesCommand(invocation: Invocation, input: Input): Promise<ExitCode> {
  const { out, stop } = invocation;
  if (!input.dead && !input.unsent && input.since === undefined && input.delivery === undefined)
    throw new InputError('One of --dead, --unsent, --since TIME or --delivery ID is required.');
  const deadline = AbortSignal.timeout(parseTimeoutMs(input.timeout));
  return withResumedApp(invocation, async (app) => {
    const since = app.clock.now();
    const { destinationId, queued } = await requeueDeliveries(app, input);
    await app.startWorkers();
    const deliveries = await awaitDeliveries(app, { destinationId, since }, { out, stop, deadline });
    out.printResult({ queued, deliveries }, [
      `Queued ${formatCount(queued, 'delivery', 'deliveries')}${input.unsent ? '' : ' again'}.`,
      ...formatDeliveryCounts(deliveries),
    ]);
    return deliveries.pending + deliveries.dead > 0 ? EXIT_CODES.failure : EXIT_CODES.ok;
  });
}
