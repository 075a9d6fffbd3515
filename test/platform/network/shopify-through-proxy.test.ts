import { expect, onTestFinished, test } from 'vitest';
import { startSimulator } from '../../../src/simulator/shopify/simulator.ts';
import { createCliRunner } from '../../cli/command.ts';
import { startProxy } from '../../support/proxy.ts';
import { startTidemark } from '../../support/tidemark.ts';
import { createCertificateAuthority, startTlsProxy } from '../../support/tls.ts';
import { waitUntil } from '../../support/wait.ts';

test('Shopify requests use the proxy, whose failures are reported as proxy or TLS errors', async () => {
  const shopify = await startSimulator();
  onTestFinished(() => shopify.close());
  const authority = createCertificateAuthority();
  const port = await startTlsProxy(authority.issue('DNS:shopify.test'), new URL(shopify.origin).port);
  const proxy = await startProxy();
  const { api, call, env, getLogOutput } = await startTidemark({
    env: {
      TIDEMARK_SHOPIFY_ORIGIN: `https://shopify.test:${port}`,
      TIDEMARK_SHOPIFY_RETRY_FOR: '0s',
      https_proxy: `ann:s3cret@${proxy.address}`,
    },
  });
  const { domain, clientId, clientSecret } = shopify.addShop('acme', {
    behavior: { rateLimits: 'unlimited' },
  });
  const shop = { domain, clientId, clientSecret, paused: true };
  async function runPoll() {
    const { id } = await api('POST', `/shops/${domain}/runs`, { kind: 'poll' });
    return waitUntil(() => api('GET', `/runs/${id}`).then((run) => run.finishedAt && run));
  }

  expect((await call('POST', '/shops', shop)).body.detail).toBe(
    'No secure connection to Shopify was made, because the TLS certificate is not trusted: its authority is unknown',
  );
  authority.trust();
  await api('POST', '/shops', shop);
  expect(await runPoll()).toMatchObject({ status: 'succeeded' });
  await api('PATCH', `/shops/${domain}`, { api: 'rest' });
  expect(await runPoll()).toMatchObject({ status: 'succeeded' });
  expect(new Set(proxy.connectTargets)).toEqual(new Set([`shopify.test:${port}`]));

  proxy.status = 407;
  proxy.closeTunnels();
  const run = await runPoll();
  expect(run).toMatchObject({ errorCode: 'proxy_failed', fix: expect.stringContaining('HTTPS_PROXY') });
  expect(run.error).toContain('did not reach Shopify, because the proxy requires valid credentials');
  const { stdout } = await createCliRunner(env).run(['doctor'], { code: 1 });
  expect(stdout).toContain(`use the proxy at ${proxy.address}`);
  expect(stdout).toContain('the proxy requires valid credentials');
  expect(stdout + getLogOutput()).not.toMatch(new RegExp(`s3cret|${btoa('ann:s3cret')}`));
});
