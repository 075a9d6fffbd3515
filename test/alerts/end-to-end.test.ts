import { expect, test } from 'vitest';
import { waitForAssertion } from '../support/wait.ts';
import { createTestContext } from '../support/test-context.ts';
import { startMockSlack } from './fixture.ts';

test('sends Slack alerts for incidents opened and resolved by real polls', async () => {
  const slack = await startMockSlack();
  const { addShop, executeRun, updateShop } = await createTestContext({
    env: { SLACK_WEBHOOK_URL: slack.url },
  });
  const getAlertTexts = (shop) =>
    slack.messages.map(({ text }) => text).filter((text) => text.includes(shop.domain));
  const [revokedShop, throttledShop] = await Promise.all([
    addShop('revoked'),
    addShop('busy', { api: 'rest' }),
  ]);
  const oldToken = revokedShop.accessToken;

  revokedShop.tokens.revoke();
  throttledShop.fail({ status: 429, headers: { 'retry-after': '0.1' }, body: '{}' }, { resource: 'orders' });
  await Promise.all([executeRun(revokedShop, undefined, 'failed'), executeRun(throttledShop)]);
  await waitForAssertion(() =>
    expect(getAlertTexts(revokedShop)).toEqual([expect.stringContaining('HTTP 401')]),
  );

  await updateShop(revokedShop, { accessToken: revokedShop.accessToken });
  await waitForAssertion(() => {
    expect(getAlertTexts(revokedShop).slice(1)).toEqual([expect.stringContaining('Credentials work again')]);
    expect(getAlertTexts(throttledShop)).toEqual([expect.stringContaining('HTTP 429')]);
  });
  for (const token of [oldToken, revokedShop.accessToken])
    expect(JSON.stringify(slack.messages)).not.toContain(token);
  expect(slack.counts.rateLimited).toBe(0);
});
