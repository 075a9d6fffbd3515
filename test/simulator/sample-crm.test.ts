import { Webhook } from 'standardwebhooks';
import { expect, onTestFinished, test } from 'vitest';
import { startSampleCrm } from '../../src/simulator/sample-crm.ts';

const [SECRET, OTHER_SECRET] = ['a', 'b'].map((letter) => `whsec_${btoa(letter.repeat(32))}`);
const buildEvent = (id) => ({ id, type: 'order.created' });

async function startCrm(options) {
  const crm = await startSampleCrm(options);
  onTestFinished(crm.close);
  const sendPayload = (payload, secret = SECRET) => {
    const [body, now] = [JSON.stringify(payload), new Date()];
    const headers = {
      'webhook-id': 'msg',
      'webhook-timestamp': String(Math.floor(now.getTime() / 1000)),
      'webhook-signature': new Webhook(secret).sign('msg', now, body),
    };
    return fetch(crm.url, { method: 'PUT', headers, body });
  };
  return { crm, send: sendPayload };
}

test('accepts only correctly signed events and batches', async () => {
  const { crm, send: sendPayload } = await startCrm({ secret: SECRET });
  await sendPayload(buildEvent('a'));
  await sendPayload([buildEvent('b'), buildEvent('c')]);
  await sendPayload(buildEvent('d'), OTHER_SECRET);
  await sendPayload('no event');
  expect(crm.requests.map(({ status }) => status)).toEqual([200, 200, 401, 400]);
  expect(crm.events).toEqual(['a', 'b', 'c'].map(buildEvent));
});

test('does not emit the events of a rejected request', async () => {
  const receivedIds = [];
  const { crm, send: sendPayload } = await startCrm({ onEvent: ({ id }) => receivedIds.push(id) });
  crm.respond = ({ events }) =>
    events[0].id === 'a' ? { status: 429, headers: { 'retry-after': '3' } } : undefined;
  expect((await sendPayload(buildEvent('a'))).headers.get('retry-after')).toBe('3');
  await sendPayload(buildEvent('b'));
  expect(receivedIds).toEqual(['b']);
  expect(crm.counts).toMatchObject({ requests: 2, events: 1 });
});

test('counts requests and events without storing them if keep is 0', async () => {
  const { crm, send: sendPayload } = await startCrm({ keep: 0 });
  await sendPayload(buildEvent('a'));
  expect(crm).toMatchObject({ events: [], requests: [], counts: { requests: 1, events: 1, verified: 0 } });
});
