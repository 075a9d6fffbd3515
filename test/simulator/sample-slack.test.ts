import { expect, onTestFinished, test } from 'vitest';
import { startSampleSlack } from '../../src/simulator/sample-slack.ts';

async function startSlack(options = {}) {
  const slack = await startSampleSlack(options);
  onTestFinished(slack.close);
  const postMessage = (payload) => fetch(slack.url, { method: 'POST', body: JSON.stringify(payload) });
  return { slack, postMessage };
}

test('rejects a payload without text', async () => {
  const { slack, postMessage } = await startSlack();
  expect(await (await postMessage({ blocks: [] })).text()).toBe('no_text');
  expect(slack.messages).toEqual([]);
});

test('returns 429 for a second message within 1 s', async () => {
  let now = 0;
  const { slack, postMessage } = await startSlack({ rateLimited: true, now: () => now });
  await postMessage({ text: 'one' });
  const response = await postMessage({ text: 'early' });
  expect([response.status, response.headers.get('retry-after')]).toEqual([429, '1']);
  now += 1000;
  await postMessage({ text: 'two' });
  expect(slack.messages.map(({ text }) => text)).toEqual(['one', 'two']);
});

test('renders messages HTML-escaped, newest first', async () => {
  const { slack, postMessage } = await startSlack();
  await postMessage({ text: '<b>one' });
  await postMessage({ text: 'two' });
  expect(await (await fetch(slack.pageUrl)).text()).toMatch(/two.+&#60;b&#62;one/);
});
