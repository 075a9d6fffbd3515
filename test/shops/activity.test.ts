import { expect, test } from 'vitest';
import { addMilliseconds } from '../../src/platform/time.ts';
import { ACTIVE_PERIOD_COLUMNS, buildActiveCondition, isActive } from '../../src/shops/activity.ts';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';

test('isActive and its SQL form agree at the boundaries of the active period', async () => {
  const { db, clock } = await startTidemark({ role: 'web' });
  const now = clock.now();
  const later = addMilliseconds(now, 1);
  const cases = [
    [{}, true],
    [{ paused: true }, false],
    [{ uninstalledAt: now }, false],
    [{ startsAt: now }, true],
    [{ startsAt: later }, false],
    [{ endsAt: now }, false],
    [{ endsAt: later }, true],
  ];
  for (const [index, [fields]] of cases.entries())
    await insertShop(db, `shop-${index}`, { paused: false, ...fields });
  const rows =
    await db.$queryRaw`SELECT ${ACTIVE_PERIOD_COLUMNS}, ${buildActiveCondition(now)} AS active FROM shops ORDER BY id`;
  expect(rows.map((row) => [row.active, isActive(row, now)])).toEqual(
    cases.map(([, expected]) => [expected, expected]),
  );
});
