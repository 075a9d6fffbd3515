import { expect, test } from 'vitest';
import { SECOND, addMilliseconds } from '../../src/platform/time.ts';
import { hasDueDeliveries } from '../../src/triggers/progress.ts';
import { insertDelivery, insertDestination } from '../alerts/fixture.ts';
import { startTidemark } from '../support/tidemark.ts';

test('hasDueDeliveries returns true only for a delivery that can be sent within MAX_DELIVERY_DELAY_MS', async () => {
  const since = new Date();
  const toDate = (seconds) => addMilliseconds(since, seconds * SECOND);
  const { app, db } = await startTidemark({ role: 'web', clock: { now: () => toDate(5) } });
  for (const [caseName, destination, delivery, expected] of [
    ['due', {}, {}, true],
    ['stored after storedUntil', {}, { dueAt: toDate(1) }, false],
    ['due retry', {}, { dueAt: toDate(1), attempts: 1 }, true],
    ['future retry', {}, { dueAt: toDate(6), attempts: 1 }, false],
    ['disabled', { disabled: true }, {}, false],
    ['circuit open, not probed yet', { probes: 1, lastRequestAt: toDate(-1) }, {}, true],
    ['circuit open, already probed', { probes: 1, lastRequestAt: toDate(1) }, {}, false],
    ['short suspension', { suspendedUntil: toDate(10) }, {}, true],
    ['long suspension', { suspendedUntil: toDate(60) }, {}, false],
  ]) {
    const row = await insertDestination(app, destination);
    await insertDelivery(db, row, { dueAt: since, ...delivery });
    expect(await hasDueDeliveries(app, { since, destinationId: row.id }, since), caseName).toBe(expected);
  }
});
