import { expect, test } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../src/platform/time.ts';
import { loadRestoreGaps } from '../../src/sync/restores.ts';
import { createCliRunner } from '../cli/command.ts';
import { runQuery } from '../support/database.ts';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';
import { createTestContext } from '../support/test-context.ts';

const TABLES = ['streams', 'ledger', 'events', 'database_identity'];

const getRestoreGap = async (app, shop) => (await loadRestoreGaps(app, [shop]))(shop);

/** Copies the sync tables, like a dump. Returns a function that restores them without notifying Tidemark. */
async function snapshotTables({ DATABASE_URL }) {
  const runForEachTable = (sql) => runQuery(DATABASE_URL, [...TABLES, 'shops'].map(sql).join(';'));
  await runForEachTable((table) => `CREATE TABLE saved_${table} AS TABLE ${table}`);
  return () =>
    runForEachTable((table) =>
      table === 'shops'
        ? 'UPDATE shops SET last_success_at = (SELECT last_success_at FROM saved_shops WHERE id = shops.id)'
        : `DELETE FROM ${table}; INSERT INTO ${table} TABLE saved_${table}`,
    );
}

test('emits a new event id for exactly the changes that a restore would hide', async () => {
  const { addShop, executeRun, listEvents, clock, env } = await createTestContext();
  const shop = await addShop('acme', { track: 'changes', overlapSeconds: 60 });
  const knownIds = new Set();
  /** Advances the clock by `afterMs`, polls, and returns the events with a new id as `type note`. */
  async function pollNewEvents(afterMs) {
    clock.advance(afterMs);
    await executeRun(shop);
    const events = (await listEvents(shop)).filter(({ id }) => !knownIds.has(id) && knownIds.add(id));
    return events.map(({ type, data }) => `${type} ${data.note}`).sort();
  }
  const oldCheckout = shop.addCheckout({ ageSeconds: 7200, note: 'old' });
  await pollNewEvents(MINUTE);
  const restoreSnapshot = await snapshotTables(env);

  const [order] = ['a', 'unedited'].map((note) => shop.addOrder({ note }));
  const [customer] = ['a', 'unedited'].map((note) => shop.addCustomer({ note }));
  const [completedCheckout, edited] = ['bought', 'a', 'unedited'].map((note) => shop.addCheckout({ note }));
  const [earlyCompletedCheckout, editedEarly] = [
    shop.addCheckout({ note: 'quick' }),
    shop.addOrder({ note: 'a' }),
  ];
  clock.advance(MINUTE);
  shop.complete(earlyCompletedCheckout);
  shop.complete(oldCheckout);
  expect(await pollNewEvents(MINUTE)).toHaveLength(6);
  shop.update(editedEarly, { note: 'told already' });
  expect(await pollNewEvents(HOUR)).toHaveLength(4);
  for (const record of [order, customer, edited, oldCheckout]) shop.update(record, { note: 'edited' });
  shop.complete(completedCheckout);

  await restoreSnapshot();
  expect(await pollNewEvents(HOUR)).toEqual([
    'checkout.recovered bought',
    'checkout.updated edited',
    'checkout.updated edited',
    'customer.updated edited',
    'order.updated edited',
  ]);

  clock.advance(MINUTE);
  const [laterOrder, laterCheckout] = [shop.addOrder(), shop.addCheckout()];
  clock.advance(HOUR);
  shop.update(laterOrder, { note: 'later' });
  shop.complete(laterCheckout);
  expect(await pollNewEvents(MINUTE)).toEqual(['order.created later']);
});

async function setUpTrackedShop() {
  const { app, db, env, clock } = await startTidemark({ role: 'web' });
  const { id } = await insertShop(db, 'acme');
  const updateShop = (data) => db.shop.update({ where: { id }, data });
  const shop = await updateShop({ track: 'changes', createdAt: new Date(0), lastSuccessAt: clock.now() });
  expect(await getRestoreGap(app, shop)).toBeNull();
  return { app, db, env, clock, shop, change: updateShop };
}

test('does not detect VACUUM FULL as a restore', async () => {
  const { app, env, shop } = await setUpTrackedShop();
  await runQuery(env.DATABASE_URL, 'VACUUM (FULL, FREEZE) database_identity');
  expect(await getRestoreGap(app, shop)).toBeNull();
});

test('records a timeline change as one restore', async () => {
  const { app, db, clock, shop } = await setUpTrackedShop();
  const countDetectedRestores = () => db.auditEntry.count({ where: { action: 'database.restore_noticed' } });
  await db.$executeRaw`
    UPDATE database_identity SET marks = marks || jsonb_build_object('timeline', '0', 'writer', pg_current_xact_id()::xid::text)`;
  const [firstGap] = await Promise.all([getRestoreGap(app, shop), getRestoreGap(app, shop)]);
  clock.advance(HOUR);
  expect(await getRestoreGap(app, shop)).toEqual(firstGap);
  expect(await getRestoreGap(app, { ...shop, createdAt: clock.now() })).toBeNull();
  expect(await countDetectedRestores()).toBe(1);
});

test('tidemark restored extends the previous restore gap only until sweeps have passed it', async () => {
  const { app, env, clock, shop, change: updateShop } = await setUpTrackedShop();
  async function getGapAfterRestore() {
    await updateShop({ lastSuccessAt: clock.now() });
    await createCliRunner(env).run(['restored']);
    return getRestoreGap(app, shop);
  }
  const firstGap = await getGapAfterRestore();
  clock.advance(HOUR);
  const secondGap = await getGapAfterRestore();
  expect(secondGap.to - firstGap.to).toBeGreaterThanOrEqual(HOUR);
  expect(secondGap.from).toEqual(firstGap.from);
  clock.advance(3 * DAY);
  expect((await getGapAfterRestore()).from - secondGap.to).toBeGreaterThan(2 * DAY);
});
