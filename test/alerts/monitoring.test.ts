import { expect, test } from 'vitest';
import { sendHeartbeat } from '../../src/alerts/heartbeat.ts';
import { HOUR, MINUTE, addMilliseconds } from '../../src/platform/time.ts';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitForAssertion } from '../support/wait.ts';
import { insertDelivery, insertDestination, createAlertingContext, startReceiver } from './fixture.ts';

const getPastDate = (ms) => addMilliseconds(new Date(), -ms);
const insertRun = (db, shop, id, fields) =>
  db.run.create({ data: { id, shopId: shop.id, kind: 'poll', trigger: 'schedule', ...fields } });

test('requests TIDEMARK_HEARTBEAT_URL while the scheduler works', async () => {
  const { origin, requests } = await startReceiver();
  await startTidemark({ env: { TIDEMARK_HEARTBEAT_URL: `${origin}/ping` } });
  await waitForAssertion(() =>
    expect(requests).toMatchObject([{ method: 'GET', url: { pathname: '/ping' } }]),
  );
});

test('skips the heartbeat while due polls are not queued or not started', async () => {
  const { app, db, updateShop } = await createAlertingContext();
  const { origin, requests } = await startReceiver();
  const countHeartbeats = () => sendHeartbeat(app, origin).then(() => requests.splice(0).length);

  const shop = await insertShop(db, 'acme', { nextRunAt: getPastDate(MINUTE) });
  expect(await countHeartbeats()).toBe(1);
  await updateShop(shop, { nextRunAt: getPastDate(6 * MINUTE) });
  expect(await countHeartbeats()).toBe(0);
  await updateShop(shop, { nextRunAt: getPastDate(-MINUTE) });
  await insertRun(db, shop, 'waiting', { createdAt: getPastDate(6 * MINUTE) });
  expect(await countHeartbeats()).toBe(0);
  await insertRun(db, shop, 'long', { createdAt: getPastDate(HOUR), status: 'running' });
  expect(await countHeartbeats(), 'when the queued run is blocked by a run of the same shop').toBe(1);
});

test('returns 401 for /metrics without a token', async () => {
  const { url } = await createAlertingContext();
  expect((await fetch(`${url}/metrics`)).status).toBe(401);
});

test('serves all fleet metrics from a process with role web', async () => {
  const { app, db, url, env, runReview, updateStreams } = await createAlertingContext();
  const shop = await insertShop(db, 'acme', { resources: ['orders'], throttledAt: new Date() });
  await updateStreams(shop, { watermark: getPastDate(HOUR) });
  const finished = { status: 'failed', finishedAt: new Date(), throttles: 2 };
  await insertRun(db, shop, 'old', { ...finished, createdAt: getPastDate(2 * HOUR) });
  await insertRun(db, shop, 'recent', { ...finished, createdAt: getPastDate(MINUTE) });
  await insertRun(db, shop, 'queued', { createdAt: new Date() });
  const destination = await insertDestination(app, { requestsFailed: 4 });
  await insertDelivery(db, destination, {});
  await runReview();

  const response = await fetch(`${url}/metrics`, {
    headers: { authorization: `Bearer ${env.TIDEMARK_ADMIN_TOKEN}` },
  });
  const text = await response.text();
  expect(text.split('\n')).toEqual(
    expect.arrayContaining([
      'tidemark_runs_last_hour{kind="poll",status="failed"} 1',
      'tidemark_runs_last_hour{kind="poll",status="succeeded"} 0',
      'tidemark_throttles_last_hour 2',
      'tidemark_queue_depth{queue="runs"} 1',
      'tidemark_deliveries{status="pending"} 1',
      'tidemark_queue_depth{queue="alerts"} 1',
      `tidemark_delivery_requests_total{destination="${destination.id}",result="failed"} 4`,
      'tidemark_open_incidents{kind="throttled"} 1',
      expect.stringMatching(/^process_resident_memory_bytes \d+/),
    ]),
  );
  expect(text.match(/^tidemark_shop_lag.*/gm)).toEqual([
    expect.stringMatching(/\{shop="acme.myshopify.com",resource="orders"\} 36\d\d\b/),
  ]);
});
