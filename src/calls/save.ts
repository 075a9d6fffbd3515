import { isDeepStrictEqual } from 'node:util';
import type { Clients } from '../delivery/outbound/clients.ts';
import { requireDestination } from '../destinations/find.ts';
import { applyDestinationChanges, insertDestination } from '../destinations/save.ts';
import { withOutboxLock } from '../delivery/outbox.ts';
import { discardPendingDeliveries } from '../delivery/repository/delete.ts';
import type { Destination } from '../platform/database/prisma.ts';
import { InputError } from '../platform/errors.ts';
import type { Platform } from '../platform/platform.ts';
import { CALL_SCOPE, type CallChanges, type NewCall } from './settings.ts';
import { getNextCallTime, DEFAULT_TIMING, applyTimingChanges } from './timing.ts';
import { type CallView, type CallWithSecret, callWithSecret, getCall } from './view.ts';

type Services = Pick<Platform, 'db' | 'encryption' | 'clock' | 'queue'> & Clients;

function pickRequestSettings<Settings extends CallChanges>(settings: Settings) {
  const { schedule, runAt, timezone, shop, startsAt, endsAt, ...request } = settings;
  return request;
}

function assertMethodAllowsBody({ method, encryptedBody }: Destination): void {
  if (method === 'GET' && encryptedBody) throw new InputError('body: expected null when method is GET');
}

export async function createCall(services: Services, settings: NewCall): Promise<CallWithSecret> {
  await services.outbound.checkUrl(settings.url, 'url');
  const { row, secret } = await services.db.$transaction(async (tx) => {
    const now = services.clock.now();
    const timing = await applyTimingChanges(tx, DEFAULT_TIMING, settings, now);
    const created = await insertDestination(services, tx, {
      ...pickRequestSettings(settings),
      ...CALL_SCOPE,
      shops: [],
    });
    assertMethodAllowsBody(created.row);
    await tx.call.create({
      data: { ...timing, id: created.row.id, nextRunAt: getNextCallTime(timing, now) },
    });
    return created;
  });
  return callWithSecret.parse({ ...(await getCall(services, row.id)), secret });
}

/** Updates a call. If the timing is unchanged, `nextRunAt` is preserved, so a due run is not lost. */
export async function updateCall(services: Services, id: string, changes: CallChanges): Promise<CallView> {
  if (changes.url !== undefined) await services.outbound.checkUrl(changes.url, 'url');
  await withOutboxLock(services.db, id, async (tx) => {
    const before = await requireDestination(tx, id, CALL_SCOPE);
    await tx.$executeRaw`SELECT FROM calls WHERE id = ${id} FOR NO KEY UPDATE`;
    const call = await tx.call.findUniqueOrThrow({ where: { id } });
    const now = services.clock.now();
    const timing = await applyTimingChanges(tx, call, changes, now);
    const after = await applyDestinationChanges(services, tx, before, pickRequestSettings(changes));
    assertMethodAllowsBody(after);

    const isResumed = before.disabled && !after.disabled;
    if (isResumed) await discardPendingDeliveries(tx, id, now);
    if (isResumed || !isDeepStrictEqual(call, { ...call, ...timing }))
      await tx.call.update({ where: { id }, data: { ...timing, nextRunAt: getNextCallTime(timing, now) } });
  });
  return getCall(services, id);
}
