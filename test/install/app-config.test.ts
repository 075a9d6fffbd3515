import { readFileSync } from 'node:fs';
import { parse } from 'smol-toml';
import { expect, it } from 'vitest';
import { buildAppSetup } from '../../src/install/apps/setup.ts';
import { TOPICS } from '../../src/install/webhooks/topics.ts';
import { API_VERSION } from '../../src/shopify/api-version.ts';
import { CALLBACK_PATH } from '../../src/shopify/authorization-code.ts';
import { APP_SCOPES, createLibraryClient, loadLibraryModule } from '../../src/shopify/library.ts';

const readAppConfig = () => parse(readFileSync(new URL('../../shopify.app.toml', import.meta.url), 'utf8'));

it('generates the checked-in shopify.app.toml', () => {
  const config = readAppConfig();
  const { origin } = new URL(config.application_url);
  const app = { name: config.name, key: config.client_id, optionalScopes: ['read_products'] };
  expect(parse(buildAppSetup({ appUrl: origin }, app).toml)).toEqual(config);
});

it('subscribes to customers/merge if the app requests read_customer_merge', () => {
  const origin = 'https://tidemark.example.com';
  const app = { name: 'Tidemark', key: 'key' };
  const configWithMerge = parse(
    buildAppSetup({ appUrl: origin }, { ...app, optionalScopes: ['read_customer_merge'] }).toml,
  );
  expect(configWithMerge.webhooks.subscriptions).toContainEqual({
    uri: `${origin}/webhooks`,
    topics: ['customers/merge'],
  });
});

it('matches shopify.app.toml to the URLs, scopes, API version and topics in the code', async () => {
  const config = readAppConfig();
  const { origin, pathname } = new URL(config.application_url);
  const { subscriptions, api_version: version } = config.webhooks;
  const collectValues = (key) => subscriptions.flatMap((subscription) => subscription[key] ?? []);

  expect([pathname, config.embedded]).toEqual(['/app', true]);
  expect(config.access_scopes.scopes.split(',')).toEqual([...APP_SCOPES, 'read_products']);
  expect(config.auth.redirect_urls).toEqual([origin + CALLBACK_PATH]);
  expect(version).toBe(API_VERSION);
  expect((await createLibraryClient({ key: 'key', secret: 'secret' })).config.apiVersion).toBe(API_VERSION);
  expect(new Set(collectValues('uri'))).toEqual(new Set([`${origin}/webhooks`]));
  expect([...collectValues('topics'), ...collectValues('compliance_topics')].sort()).toEqual(
    [...TOPICS.keys()].sort(),
  );
  expect(collectValues('compliance_topics').map((topic) => topic.toUpperCase().replace('/', '_'))).toEqual(
    (await loadLibraryModule()).privacyTopics,
  );
});
