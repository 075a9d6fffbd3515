import { chmodSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readProjectFile } from '../docs/manual.ts';
import { createApiClient } from '../support/api-client.ts';
import { createMerchantBrowser } from '../support/install.ts';
import { waitUntil } from '../support/wait.ts';
import { createTempDirectory, spawnTidemark } from './command.ts';

test('demo runs the scenario in docs/guides/demo.md in an isolated temporary directory', async () => {
  const tempDirectory = createTempDirectory();
  // Under root, PostgreSQL runs as another user.
  chmodSync(tempDirectory, 0o755);
  const cwd = createTempDirectory();
  const env = { PORT: '0', TMPDIR: tempDirectory, DATABASE_URL: 'not for the demo' };
  writeFileSync(join(cwd, '.env'), 'SLACK_WEBHOOK_URL=not for the demo');
  const { child, waitForOutput, exitResult } = spawnTidemark(['demo'], { env, cwd });

  await waitForOutput(/22 simulated shops/);
  const [, token, url] = await waitForOutput(/Bearer (\S+)' (\S+)\/api/);
  const { api } = createApiClient(url, token);
  await waitForOutput(/CRM +(order|customer|checkout)\.\w+ +\S+\.myshopify\.com/);

  const { data: apps } = await api('GET', '/apps');
  expect(apps.filter(({ shops, installs }) => shops?.length === 1 && installs === 1)).toHaveLength(18);

  const [, installUrl] = await waitForOutput(/Install a shop +(\S+)/);
  const merchant = createMerchantBrowser({ url });
  await merchant.open(await merchant.consent(installUrl));

  const [, revokedDomain, accessToken] = await waitForOutput(/revokes its token.*\/shops\/(\S+)\n +(\S+)/);
  await waitForOutput(new RegExp(`Slack.*${revokedDomain}.*\n.*401`));
  await waitForOutput(/Slack.*Throttled/);
  const [, slackUrl] = await waitForOutput(/ {2}Slack +(http\S+)/);
  expect(await (await fetch(slackUrl)).text()).toMatch(/Throttled.*401/s);
  expect((await api('PATCH', `/shops/${revokedDomain}`, { accessToken })).status).not.toBe('reconnect');

  const { hours } = await api('GET', '/fleet/chart');
  expect(hours.filter(({ orders }) => orders > 0).length).toBeGreaterThan(20);
  const { data: shops } = await api('GET', '/shops');
  expect(shops.map(({ delivery }) => delivery.destinations.map(({ name }) => name))).toEqual(
    shops.map(({ name }) => [`${name} CRM`]),
  );
  for (const vendor of ['Klaviyo', 'HubSpot', 'Salesforce']) {
    const [, pageUrl] = await waitForOutput(new RegExp(` {2}${vendor} +(http\\S+)`));
    expect(await (await fetch(pageUrl)).text(), vendor).toMatch(/@example\.com.*\nOrder \d+/);
  }
  const [, newUrl] = await waitForOutput(/has moved.*\n +(\S+)/);
  const movedDestination = await waitUntil(async () =>
    (await api('GET', '/shops/casa-azul-ceramics')).delivery.destinations.find(({ failing }) => failing),
  );
  await api('PATCH', `/destinations/${movedDestination.id}`, { url: newUrl });
  expect((await api('POST', `/destinations/${movedDestination.id}/test`, {})).ok).toBe(true);
  const deadDelivery = await waitUntil(
    async () => (await api('GET', '/deliveries?status=dead&shop=alder-ash')).data[0],
  );
  await api('POST', `/deliveries/${deadDelivery.id}/replay`);
  await waitUntil(async () => (await api('GET', `/deliveries/${deadDelivery.id}`)).status === 'delivered');

  await waitUntil(
    async () => (await api('GET', '/deliveries?status=delivered&shop=wildflower-paper-goods')).data[0],
  );

  const guide = readProjectFile('docs/guides/demo.md');
  const [outputTable] = /^\| It prints[^]*?\n\n/m.exec(guide);
  const labels = [...outputTable.matchAll(/^\| (\w.*?) +\|/gm)]
    .slice(1)
    .flatMap(([, cell]) => cell.split(', '));
  for (const label of labels) await waitForOutput(new RegExp(`^ {2}${label} `, 'm'));
  for (const step of [
    /CRM of (.*) refuses/,
    /CRM of (.*) has moved/,
    /Demo +(.*) revokes/,
    /throttles (.*) for/,
    /A user of (.*) deletes/,
  ])
    expect(guide).toContain((await waitForOutput(step))[1]);
  await waitForOutput(/A verification finds .*, and repairs \d/);
  await waitForOutput(/The next verification finds (\d+) of \1 orders and (\S+) of \2 EUR/);
  expect(
    (await api('GET', `/events?search=${encodeURIComponent(/`(#\d+)`/.exec(guide)[1])}`)).data,
  ).not.toEqual([]);

  child.kill('SIGINT');
  expect(await exitResult).toMatchObject({ code: 0, stderr: expect.stringContaining(' 0 bad signatures') });
  expect(readdirSync(tempDirectory).filter((name) => name.startsWith('tidemark'))).toEqual([]);
  expect(readdirSync(cwd)).toEqual(['.env']);
});
