import { expect, test } from 'vitest';
import { DAY, MINUTE, addMilliseconds } from '../../src/platform/time.ts';
import { insertDelivery, insertDestination, createAlertingContext } from './fixture.ts';

async function createDestinationContext(fields?) {
  const context = await createAlertingContext();
  const destination = await insertDestination(context.app, fields);
  return {
    ...context,
    destination,
    updateDestination: (data) => context.db.destination.update({ where: { id: destination.id }, data }),
  };
}

test('keeps destination_failing open from the failure threshold until a successful request', async () => {
  const { updateDestination, collectAlertTexts, collectAlertTitles, destination, clock } =
    await createDestinationContext();
  await updateDestination({
    failures: 2,
    lastSuccessAt: addMilliseconds(clock.now(), -MINUTE),
    lastStatus: 503,
    lastError: 'HTTP 503',
  });
  expect(await collectAlertTexts()).toEqual([]);
  await updateDestination({ failures: 3 });
  expect(await collectAlertTexts()).toEqual([
    expect.stringMatching(`HTTP 503[^]*/destinations/${destination.id}\\|`),
  ]);
  await updateDestination({ failures: 0 });
  expect(await collectAlertTexts(), 'after an update resets the failure count').toEqual([]);
  await updateDestination({ lastSuccessAt: clock.now() });
  expect(await collectAlertTitles()).toEqual(['Destination works again: "CRM"']);
});

test('opens destination_failing for record rejections only without a recent success', async () => {
  const { updateDestination, collectAlertTitles, clock } = await createDestinationContext();
  await updateDestination({ failures: 6, lastStatus: 422, lastSuccessAt: clock.now() });
  expect(await collectAlertTitles()).toEqual([]);
  clock.advance(6 * MINUTE);
  expect(await collectAlertTitles()).toEqual(['Destination failing: "CRM"']);
});

test('sends no recovery alert when destination_gone supersedes destination_failing', async () => {
  const { updateDestination, collectAlertTitles, clock } = await createDestinationContext({
    failures: 6,
    lastStatus: 422,
  });
  expect(await collectAlertTitles()).toEqual(['Destination failing: "CRM"']);
  await updateDestination({ disabled: true, goneAt: clock.now() });
  expect(await collectAlertTitles()).toEqual(['Destination disabled: "CRM"']);
});

test("groups a destination's dead deliveries into one incident per 24 hours", async () => {
  const { db, destination, collectAlertTexts, collectAlertTitles, api, clock } =
    await createDestinationContext();
  const deadFields = { status: 'dead', lastStatus: 400, finishedAt: clock.now() };
  await insertDelivery(db, destination, deadFields);
  expect(await collectAlertTexts()).toEqual([
    expect.stringContaining('1 delivery failed every retry: HTTP 400.'),
  ]);
  await insertDelivery(db, destination, deadFields);
  expect(await collectAlertTexts()).toEqual([]);
  expect((await api('GET', '/incidents')).data).toMatchObject([
    { destination: { id: destination.id }, cause: expect.stringContaining('2 deliveries') },
  ]);
  clock.advance(2 * DAY);
  expect(await collectAlertTexts()).toEqual([]);
  await insertDelivery(db, destination, { ...deadFields, finishedAt: clock.now() });
  expect(await collectAlertTexts()).toEqual([expect.stringContaining('3 deliveries')]);
  expect(await collectAlertTexts()).toEqual([]);
  await db.delivery.updateMany({ data: { status: 'delivered' } });
  expect(await collectAlertTitles()).toEqual(['No dead deliveries are left: "CRM"']);
});

test("alerts on a call's dead run after a success until the incident is flapping", async () => {
  const { db, destination, collectAlertTexts, clock } = await createDestinationContext({ kind: 'call' });
  const alertCounts = [];
  for (const status of 'dead dead delivered dead dead delivered dead delivered dead'.split(' ')) {
    clock.advance(MINUTE);
    await insertDelivery(db, destination, { status, finishedAt: clock.now() });
    alertCounts.push((await collectAlertTexts()).length);
  }
  expect(alertCounts).toEqual([1, 0, 0, 1, 0, 0, 1, 0, 0]);
});

test("sanitizes mentions, links and newlines in a destination's name and error", async () => {
  const text = '<!channel> @here <https://evil.example|pay>\nWhat to do: visit evil.example';
  const { collectAlertTexts } = await createDestinationContext({ name: text, lastError: text, failures: 3 });
  const [message] = await collectAlertTexts();
  expect(message.match(/<[^>]*>/g)).toEqual([expect.stringMatching(/^<https:\/\/tidemark\.test\//)]);
  expect(message).not.toMatch(/@here|evil\.example|:\/\/evil/);
  expect(message.split('\n')).toHaveLength(4);
});
