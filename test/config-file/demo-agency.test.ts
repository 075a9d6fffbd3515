import { expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import { createDemoEnvironment } from '../../src/demo/environment.ts';
import { registerShops } from '../../src/demo/register-shops.ts';
import { startTidemark } from '../support/tidemark.ts';
import { createConfigCli } from './config-cli.ts';

/** Returns the value of each `${NAME}` in `config`, from the simulators. */
function collectSecrets(config, { fleet, vendorCrms, crms }) {
  const shops = [...fleet.shops, fleet.pendingShop];
  const sources = {
    shops: ({ domain }) => shops.find((shop) => shop.domain === domain),
    apps: ({ name }) => ({ clientSecret: shops.find((shop) => shop.name === name).app.secret }),
    destinations({ name }) {
      const shop = shops.find((candidate) => `${candidate.name} CRM` === name);
      return vendorCrms.get(shop)?.destination ?? crms.get(shop);
    },
  };
  const variables = {};
  for (const [list, findSource] of Object.entries(sources))
    for (const entry of config[list])
      for (const [field, value] of Object.entries(entry)) {
        const name = /^\$\{(\w+)\}$/.exec(value)?.[1];
        if (name) variables[name] = findSource(entry)[field];
      }
  return variables;
}

const sortLists = (config) =>
  Object.values(config).map((entries) =>
    entries.toSorted((a, b) => (a.domain ?? a.name).localeCompare(b.domain ?? b.name)),
  );

test("the demo's agency exports to a file that changes nothing, and that sets up an empty installation", async () => {
  vi.stubEnv('PORT', '0');
  const resources = new AsyncDisposableStack();
  onTestFinished(async () => {
    vi.unstubAllEnvs();
    await resources.disposeAsync();
  });
  const demo = await createDemoEnvironment(resources, {});
  await registerShops(demo);
  const { dataDir, shopifyApp, shopifyOrigin } = demo.app.config;
  const env = {
    SHOPIFY_API_KEY: shopifyApp.key,
    SHOPIFY_API_SECRET: shopifyApp.secret,
    TIDEMARK_SHOPIFY_ORIGIN: shopifyOrigin,
  };
  const original = createConfigCli({ ...env, TIDEMARK_DATA_DIR: dataDir });
  const exported = await original.exportConfig();
  expect(await original.apply(exported, ['--prune'])).toEqual([]);

  const empty = await startTidemark({ env, role: 'web' });
  const copy = createConfigCli(empty.env);
  const file = await original.exportConfig('--secret-variables');
  const variables = collectSecrets(parse(file), demo);
  await copy.apply(file, [], variables);
  expect(await copy.apply(file, ['--prune'], variables)).toEqual([]);
  for (const shop of demo.fleet.shops)
    if (!(await empty.db.shop.count({ where: { domain: shop.domain } })))
      await (await fetch(shop.launchUrl(`${empty.url}/app`))).body?.cancel();

  expect(await empty.db.shop.count()).toBe(22);
  expect(sortLists(parse(await copy.exportConfig()))).toEqual(sortLists(parse(exported)));
});
