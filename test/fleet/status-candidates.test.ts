import { expect, test } from 'vitest';
import { listShops, shopFilter } from '../../src/fleet/list-shops.ts';
import { getFleetOverview } from '../../src/fleet/overview.ts';
import { buildShopStatusesQuery, selectNonDefaultStatusCandidates } from '../../src/fleet/status/queries.ts';
import { getStatusContext } from '../../src/fleet/status/rules.ts';
import { OVERALL_STATUSES, STATUSES } from '../../src/fleet/status/statuses.ts';
import { HOUR, addMilliseconds } from '../../src/platform/time.ts';
import { insertDestination } from '../alerts/fixture.ts';
import { publishRecords } from '../delivery/outbox.ts';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';

/** Inserts one shop per non-default state, each followed by a shop with the default statuses. */
async function insertFleet({ db, clock }) {
  const now = clock.now();
  const [past, future] = [addMilliseconds(now, -HOUR), addMilliseconds(now, HOUR)];
  const run = { id: 'run_1', kind: 'poll', trigger: 'schedule', createdAt: past };
  const fieldsByName = {
    uninstalled: { uninstalledAt: past },
    unauthorized: { unauthorizedAt: past },
    paused: { paused: true },
    early: { startsAt: future },
    ended: { endsAt: past },
    throttled: { throttledAt: now },
    erring: { streams: { create: { resource: 'orders', errorCode: 'unavailable' } } },
    unswept: { streams: { create: { resource: 'orders', sweepError: 'HTTP 500' } } },
    quarantined: {
      setAside: {
        create: { resource: 'orders', recordId: '1', reason: 'invalid', since: past, createdAt: past },
      },
    },
    new: { lastSuccessAt: null, lastPollSucceeded: false },
    unscheduled: { nextRunAt: past },
    failed: { pendingSince: past, lastPollSucceeded: false },
    queued: { pendingSince: past, runs: { create: run } },
    grouped: { pendingSince: past },
    customers: { resources: ['customers'] },
    dead: {},
    waiting: {},
    retried: {},
  };
  const defaultFields = { paused: false, lastSuccessAt: past, lastPollSucceeded: true, nextRunAt: future };
  const shops = {};
  for (const [name, fields] of Object.entries(fieldsByName)) {
    shops[name] = await insertShop(db, name, { ...defaultFields, ...fields });
    shops[`${name}-usual`] = await insertShop(db, `${name}-usual`, defaultFields);
  }
  await db.dueGroup.create({
    data: { kind: 'poll', shopIds: [shops.grouped.id], dueTimes: [past], createdAt: past },
  });
  return { shops, past, future };
}

test('returns the same totals and lists from status candidates as from a full scan', async () => {
  const tidemark = await startTidemark({ role: 'web' });
  const { app, db } = tidemark;
  const { shops, past, future } = await insertFleet(tidemark);

  async function listDomains(query) {
    const domains = [];
    for (let cursor; cursor !== null;) {
      const page = await listShops(app, shopFilter.parse({ ...query, limit: '9', cursor }));
      domains.push(...page.data.map(({ domain }) => domain));
      cursor = page.nextCursor;
    }
    return domains;
  }

  async function expectMatchesFullScan(scenario) {
    const all =
      await db.$queryRaw`SELECT * FROM (${buildShopStatusesQuery(await getStatusContext(app))}) shops ORDER BY domain`;
    const getDomainsByStatus = (overall) =>
      all.filter((shop) => shop.overall === overall).map(({ domain }) => domain);
    expect(new Set(all.map(({ status }) => status))).toEqual(new Set(STATUSES));
    expect(await listDomains({ order: 'worst' }), scenario).toEqual(
      OVERALL_STATUSES.flatMap(getDomainsByStatus),
    );
    expect(await listDomains({ overall: 'healthy', search: 'ED-U' }), scenario).toEqual(
      getDomainsByStatus('healthy').filter((domain) => domain.includes('ed-u')),
    );
    const fleet = await getFleetOverview(app);
    for (const [field, counts] of [
      ['status', fleet.statuses],
      ['delivery', fleet.deliveryStatuses],
    ])
      for (const [value, count] of Object.entries(counts))
        expect(count, `${scenario}: ${value}`).toBe(all.filter((shop) => shop[field] === value).length);
  }

  await expectMatchesFullScan('no destination');
  await insertDestination(app, {
    ownerShopId: shops['new-usual'].id,
    shops: [shops['new-usual'].domain],
    probes: 1,
  });
  await insertDestination(app, { shops: [shops['dead-usual'].domain], failures: 1 });
  await expectMatchesFullScan('two shops have a destination');

  const where = { id: (await insertDestination(app)).id };
  for (const [name, data] of [
    ['dead', { status: 'dead', dueAt: null }],
    ['waiting', { dueAt: past }],
    ['retried', { dueAt: future, firstFailedAt: past }],
  ]) {
    await publishRecords(app, shops[name], [1]);
    await db.delivery.updateMany({ where: { shopId: shops[name].id }, data });
  }
  await expectMatchesFullScan('one destination matches all shops');
  const candidates = await db.$queryRaw(selectNonDefaultStatusCandidates(await getStatusContext(app)));
  expect(candidates).toContainEqual({ id: shops.paused.id });
  expect(candidates).not.toContainEqual({ id: shops['paused-usual'].id });
  for (const data of [{ failures: 1 }, { events: ['order.created'] }, { failures: 0 }]) {
    await db.destination.update({ where, data });
    await expectMatchesFullScan(JSON.stringify(data));
  }
});
