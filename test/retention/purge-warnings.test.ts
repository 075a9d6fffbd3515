import { expect, test } from 'vitest';
import { DAY, HOUR } from '../../src/platform/time.ts';
import { purgeExpiredData } from '../../src/retention/purge.ts';
import { insertDelivery, insertDestination, createAlertingContext } from '../alerts/fixture.ts';

async function createRetentionFixture(fields?) {
  const fixture = await createAlertingContext({ TIDEMARK_RETENTION_DAYS: '10' });
  return {
    ...fixture,
    destination: await insertDestination(fixture.app, fields),
    listStatuses: async () => (await fixture.db.delivery.findMany()).map(({ status }) => status),
    async advanceAndReadAlerts(ms) {
      fixture.clock.advance(ms);
      await Array.fromAsync(purgeExpiredData(fixture.app));
      return (await fixture.collectAlertTexts()).join('\n');
    },
  };
}

test('a dead delivery is purged one retention period after finishedAt, with a warning but no recovery alert', async () => {
  const { db, clock, destination, listStatuses, advanceAndReadAlerts } = await createRetentionFixture();
  clock.advance(3 * DAY);
  await insertDelivery(db, destination, { status: 'dead', finishedAt: clock.now() });
  expect(await advanceAndReadAlerts(0)).toContain('Dead deliveries: "CRM"');
  expect(await advanceAndReadAlerts(7 * DAY - HOUR)).toBe('');
  expect(await advanceAndReadAlerts(2 * HOUR)).toMatch(
    /will be purged: "CRM"[^]*1 delivery that never arrived/,
  );
  expect(await advanceAndReadAlerts(0)).toBe('');
  await advanceAndReadAlerts(3 * DAY - 2 * HOUR);
  expect(await listStatuses()).toEqual(['dead']);

  const last = await advanceAndReadAlerts(2 * HOUR);
  expect(await listStatuses()).toEqual([]);
  expect(last).toContain('purged without having arrived');
  expect(last).not.toMatch(/resolved|are left/i);
});

test('a pending delivery of a disabled destination expires only after a warning', async () => {
  const { app, db, clock, destination, listStatuses, advanceAndReadAlerts } = await createRetentionFixture({
    disabled: true,
  });
  await insertDelivery(db, destination, { dueAt: clock.now() });
  const enabled = await insertDestination(app, { name: 'Other' });
  await insertDelivery(db, enabled, { dueAt: clock.now() });

  expect(await advanceAndReadAlerts(40 * DAY)).toContain('Waiting deliveries will expire: "CRM"');
  expect(await advanceAndReadAlerts(3 * DAY - HOUR)).toBe('');
  expect(await listStatuses()).toEqual(['pending', 'pending']);
  expect(await advanceAndReadAlerts(2 * HOUR)).toContain('disabled or suspended beyond the retention period');
  expect((await listStatuses()).sort()).toEqual(['dead', 'pending']);
  expect(await advanceAndReadAlerts(8 * DAY)).toContain('will be purged');
  await advanceAndReadAlerts(3 * DAY);
  expect(await db.event.findMany({ include: { deliveries: true } })).toMatchObject([
    { deliveries: [{ destinationId: enabled.id }] },
  ]);
});
