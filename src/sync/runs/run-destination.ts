import { getDestinationScope } from '../../destinations/find.ts';
import type { Destination } from '../../platform/database/prisma.ts';
import { includesShop } from '../../shops/scope.ts';
import { type ActiveRun, RunEndedError } from './active-run.ts';
import { markRunFinished } from './repository/transitions.ts';

/** Ends the run with an error that its destination caused, and throws a RunEndedError. */
export async function failRun(
  activeRun: ActiveRun,
  errorCode: 'cancelled' | 'crm_unreadable',
  error: string,
): Promise<never> {
  const { services, shop, run } = activeRun;
  await services.db.$transaction(async (tx) => {
    await activeRun.saveCounts(tx);
    await markRunFinished(tx, run, { error, errorCode }, services.clock.now());
  });
  services.log.warn({ shop: shop.domain, run: run.id, error }, `${run.kind} failed`);
  throw new RunEndedError();
}

/** Loads the run's destination. Cancels the run if it was deleted or its scope no longer includes the shop. */
export async function requireRunDestination(activeRun: ActiveRun, id: string): Promise<Destination> {
  const { services, shop } = activeRun;
  const destination = await services.db.destination.findUnique({ where: { id } });
  if (destination && includesShop(await getDestinationScope(services.db, id), shop.domain))
    return destination;
  const cause = destination ? `no longer includes ${shop.domain} in its shops` : 'was deleted';
  return failRun(activeRun, 'cancelled', `Cancelled: destination ${id} ${cause}`);
}
