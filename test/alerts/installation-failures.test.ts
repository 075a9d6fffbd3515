import { expect, test } from 'vitest';
import { queueNotice } from '../../src/alerts/notices.ts';
import { createWriteFailureAlerter } from '../../src/alerts/write-failure-alerts.ts';
import { MINUTE } from '../../src/platform/time.ts';
import { publishRecords } from '../delivery/outbox.ts';
import { insertShop } from '../support/rows.ts';
import { createAlertingContext, insertDestination, startReceiver } from './fixture.ts';

test('reports a full disk in /readyz, the shop status and one alert, and then its recovery', async () => {
  const { app, api, db, url, clock, slack } = await createAlertingContext();
  const shop = await insertShop(db, 'acme', {
    paused: false,
    lastSuccessAt: new Date(),
    lastPollSucceeded: true,
  });
  await insertDestination(app);
  const runAlerter = createWriteFailureAlerter(app);
  const getReadiness = async () => (await (await fetch(`${url}/readyz`)).json()).status;
  await db.$executeRaw`CREATE FUNCTION fail_write() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE SQLSTATE ''53100''; END'`;
  await db.$executeRaw`CREATE TRIGGER fail_write BEFORE INSERT ON events EXECUTE FUNCTION fail_write()`;
  await expect(publishRecords(app, shop, [1])).rejects.toThrow();

  for (let tick = 0; tick < 3; tick++) {
    await runAlerter();
    clock.advance(5000);
  }
  expect(await getReadiness()).toBe('database disk full');
  expect(await api('GET', '/fleet')).toMatchObject({ caughtUp: 0, inTrouble: 1, writeFailure: 'disk full' });
  expect((await api('GET', '/shops/acme')).statusReason).toBe('Database writes fail: disk full');

  clock.advance(MINUTE);
  await runAlerter();
  expect(await getReadiness()).toBe('ready');
  expect(slack.messages.map(({ text }) => text.split('\n')[0])).toEqual([
    '*Database writes fail: disk full*',
    '*Database writes work again*',
  ]);
});

test('reports a failing channel in the fleet and to the other channels, and then its recovery', async () => {
  const { app, api, db, clock, sendMessage, drainAlerts, collectAlertTitles } = await createAlertingContext();
  const receiver = await startReceiver();
  const { id } = await api('POST', '/alert-channels', {
    kind: 'webhook',
    name: 'Pager',
    url: receiver.origin,
    shops: null,
  });
  await queueNotice(app, db, { dedupeKey: 'a', title: 'A', lines: [], link: '', channelId: id });
  for (let attempt = 0; attempt <= app.config.alertThreshold; attempt++) {
    receiver.responses.push({ status: 500 });
    clock.advance(10 * MINUTE);
    await sendMessage(id);
  }
  expect(await api('GET', '/fleet')).toMatchObject({
    problems: 1,
    failingAlertChannels: [{ name: 'Pager' }],
  });
  expect(await collectAlertTitles()).toEqual(['Alert channel failing: "Pager"']);
  await drainAlerts(id);
  expect(await collectAlertTitles()).toEqual(['Alert channel works again: "Pager"']);
  expect((await api('GET', '/fleet')).problems).toBe(0);
});
