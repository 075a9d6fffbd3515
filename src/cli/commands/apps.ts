import type { App } from '../../app.ts';
import { createApp, deleteApp, rotateAppSecret, updateApp } from '../../install/apps/save.ts';
import { appChanges, newApp, newSecret } from '../../install/apps/settings.ts';
import { type AppSetup, buildAppSetup } from '../../install/apps/setup.ts';
import { requireApp } from '../../install/apps/view.ts';
import { InputError } from '../../platform/errors.ts';
import { parseInput } from '../../platform/parse-input.ts';
import { resolveListedDomains } from '../../shops/shop-names.ts';
import { requireAppByName, readAppSecret, type ShopOptions, parseShopOptions } from '../arguments/apps.ts';
import { addToAuditLog, withApp } from '../with-app.ts';
import type { Invocation } from '../invocation.ts';
import { formatTable } from '../terminal/format.ts';

async function readSetup({ out }: Invocation, app: App, id: string): Promise<AppSetup> {
  const setup = buildAppSetup(app.config, await requireApp(app, id));
  if (setup.warning) out.printNotice(`Warning: ${setup.warning}`);
  return setup;
}

const formatSetup = (id: string, setup: AppSetup): string[] => [
  "Release a version of the app with these values in Shopify's Dev Dashboard:",
  ...formatTable([
    ['  App URL', setup.appUrl],
    ['  Redirect URL', setup.redirectUrl],
    ['  Scopes', setup.scopes],
    ['  Webhooks API version', setup.webhookApiVersion],
  ]),
  'Or set them, and the webhooks too, with the Shopify CLI:',
  `  tidemark apps setup ${id} --toml > shopify.app.toml && shopify app deploy`,
];

export function showSetupCommand(invocation: Invocation, input: { app: string; toml?: true }): Promise<void> {
  return withApp(invocation, async (app) => {
    const { id } = await requireAppByName(app, input.app);
    const setup = await readSetup(invocation, app, id);
    invocation.out.printResult(setup, input.toml ? setup.toml.trimEnd().split('\n') : formatSetup(id, setup));
  });
}

export async function addAppCommand(
  invocation: Invocation,
  { anyShop, ...options }: ShopOptions,
): Promise<void> {
  const settings = { ...options, shops: parseShopOptions({ ...options, anyShop }) };
  // Require --any-shop explicitly, so that an omitted option never creates an app that accepts every shop.
  if (settings.shops === undefined)
    throw new InputError('shops: required; pass --shops, or --any-shop for a public app');
  // Validate the options before prompting for the secret.
  parseInput(appChanges, settings);
  const input = parseInput(newApp, { ...settings, clientSecret: await readAppSecret(invocation) });
  await withApp(invocation, async (app) => {
    const shops = settings.shops && (await resolveListedDomains(app.db, settings.shops));
    const addedApp = await createApp(app, { ...input, shops });
    await addToAuditLog(app, { action: 'app.created', target: addedApp.id });
    invocation.out.printResult(addedApp, [
      `Added ${addedApp.id} (${addedApp.name}).`,
      ...formatSetup(addedApp.id, await readSetup(invocation, app, addedApp.id)),
      `Then get the link for the shop with \`tidemark apps invite ${addedApp.id}\`.`,
    ]);
  });
}

interface UpdateInput extends ShopOptions {
  app: string;
  secret?: true;
  forgetPreviousSecret?: true;
}

export async function updateAppCommand(invocation: Invocation, input: UpdateInput): Promise<void> {
  const { app: appName, anyShop, secret, forgetPreviousSecret, ...settings } = input;
  const shops = parseShopOptions(input);
  const changes = parseInput(appChanges, {
    ...settings,
    ...(shops !== undefined && { shops }),
    ...(forgetPreviousSecret && { previousClientSecret: null }),
    ...(secret && { clientSecret: await readAppSecret(invocation) }),
  });
  const detail = Object.keys(changes).join(', ');
  if (!detail) throw new InputError('At least one option is required. See `tidemark apps update --help`.');
  await withApp(invocation, async (app) => {
    const updatedApp = await updateApp(app, (await requireAppByName(app, appName)).id, {
      ...changes,
      ...(shops && { shops: await resolveListedDomains(app.db, shops) }),
    });
    await addToAuditLog(app, { action: 'app.updated', target: updatedApp.id, detail });
    invocation.out.printResult(updatedApp, [`Updated ${updatedApp.id} (${updatedApp.name}): ${detail}.`]);
  });
}

export async function rotateSecretCommand(invocation: Invocation, input: { app: string }): Promise<void> {
  const { clientSecret } = parseInput(newSecret, { clientSecret: await readAppSecret(invocation) });
  await withApp(invocation, async (app) => {
    const rotatedApp = await rotateAppSecret(app, (await requireAppByName(app, input.app)).id, clientSecret);
    await addToAuditLog(app, { action: 'app.secret_rotated', target: rotatedApp.id });
    invocation.out.printResult(rotatedApp, [
      `${rotatedApp.name} accepts both secrets, and a running Tidemark renews its shops' tokens with the new one.`,
      'In an hour, revoke the old secret in Shopify, and then run:',
      `  tidemark apps update ${rotatedApp.id} --forget-previous-secret`,
    ]);
  });
}

export function removeAppCommand(invocation: Invocation, input: { app: string }): Promise<void> {
  return withApp(invocation, async (app) => {
    const { id, name } = await requireAppByName(app, input.app);
    await deleteApp(app, id);
    await addToAuditLog(app, { action: 'app.deleted', target: id });
    invocation.out.printResult({ id, removed: true }, [`Removed ${id} (${name}).`]);
  });
}
