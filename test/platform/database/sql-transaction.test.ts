import pg from 'pg';
import { expect, onTestFinished, test, vi } from 'vitest';
import { updateDestinationRow, readDestination } from '../../../src/delivery/drain/destination-row.ts';
import { withSqlTransaction } from '../../../src/platform/database/sql.ts';
import { insertDestination } from '../../alerts/fixture.ts';
import { createTestDatabase } from '../../support/database.ts';
import { startTidemark } from '../../support/tidemark.ts';

test('an SQL transaction is atomic', async () => {
  const { app, db } = await startTidemark({ role: 'web' });
  const insertAll = (names) =>
    withSqlTransaction(app.pool, async (tx) => {
      for (const name of names)
        await tx.$executeRaw`INSERT INTO secrets (name, sealed_value) VALUES (${name}, ${Buffer.of(0)})`;
    });
  await expect(insertAll(['a', 'a'])).rejects.toThrow('duplicate key');
  await insertAll(['b', "c'"]);
  const stored = await db.secret.findMany({
    where: { name: { in: ['a', 'b', "c'"] } },
    orderBy: { name: 'asc' },
  });
  expect(stored.map(({ name }) => name)).toEqual(['b', "c'"]);
});

test('an SQL transaction fails if its callback ignores a failed statement', async () => {
  const { app } = await startTidemark({ role: 'web' });
  await expect(
    withSqlTransaction(app.pool, (tx) => tx.$executeRaw`SELECT 1 / 0`.catch(() => undefined)),
  ).rejects.toThrow('rolled back');
});

test('an SQL transaction rejects a statement after it has ended', async () => {
  const { app } = await startTidemark({ role: 'web' });
  const endedTransaction = await withSqlTransaction(app.pool, async (tx) => tx);
  await expect(endedTransaction.$executeRaw`SELECT`).rejects.toThrow('has ended');
});

test('an SQL transaction returns the same values as a Prisma transaction', async () => {
  const { app, db } = await startTidemark({ role: 'web' });
  const [time, large] = [new Date('2027-01-04T10:00:00.123Z'), -(2n ** 62n) - 1n];
  const selectValues = (tx) => tx.$queryRaw`
    SELECT ${large}::bigint AS large, ${[large, 0n]}::bigint[] AS larges, '{}'::bigint[] AS empty, 7 AS small,
      ${time}::timestamptz AS time, ${['a"', 'b,']}::text[] AS texts, 'orders'::resource AS resource,
      ${'{"a":[1]}'}::jsonb AS json, 0.1::float8 AS float, true AS flag, NULL::bigint AS absent`;
  const rows = await withSqlTransaction(app.pool, selectValues);
  expect(rows).toMatchObject([{ large, larges: [large, 0n], time }]);
  expect(rows).toEqual(await db.$transaction(selectValues));
});

test('a cached plan is discarded after 2 seconds', async () => {
  const pool = new pg.Pool({ connectionString: await createTestDatabase({ empty: true }), max: 1 });
  onTestFinished(() => pool.end());
  // PostgreSQL evaluates an immutable function at plan time, so this one counts the plans.
  await pool.query(`
    CREATE SEQUENCE plans;
    CREATE FUNCTION plan() RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN RETURN nextval('plans'); END $$`);
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => vi.useRealTimers());
  const queryPlanNumber = (value) =>
    withSqlTransaction(pool, (tx) => tx.$queryRaw`SELECT plan(), ${value}::text AS value`, {
      cachePlans: true,
    });

  expect([await queryPlanNumber('a'), await queryPlanNumber('b')].flat()).toEqual([
    { plan: 1, value: 'a' },
    { plan: 1, value: 'b' },
  ]);
  vi.advanceTimersByTime(2000);
  expect(await queryPlanNumber('c')).toEqual([{ plan: 2, value: 'c' }]);
});

test('a destination row in an SQL transaction has the same values as through Prisma', async () => {
  const { app, db, clock } = await startTidemark({ role: 'web' });
  const { id } = await insertDestination(app, {
    shops: ['acme.myshopify.com'],
    expectedStatuses: [200, 409],
  });
  const changes = {
    hold: 'slow_down',
    suspendedSince: clock.now(),
    learnedRate: 0.1,
    requestsFailed: 2n ** 60n + 1n,
  };
  const [changed, read] = await withSqlTransaction(app.pool, async (tx) => [
    await updateDestinationRow(tx, await readDestination(tx, id), changes),
    await readDestination(tx, id),
  ]);
  const toPlainBytes = (value) => (Buffer.isBuffer(value) ? new Uint8Array(value) : value);
  const plain = Object.fromEntries(
    Object.entries(read).map(([field, value]) => [field, toPlainBytes(value)]),
  );
  expect(plain).toEqual({ ...(await db.destination.findUnique({ where: { id } })), ...changes });
  expect(changed).toEqual(read);
});
