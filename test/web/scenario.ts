import { once } from 'node:events';
import { createServer } from 'node:net';
import type { Page } from 'playwright-core';
import { expect, it } from 'vitest';
import { createTestContext } from '../support/test-context.ts';
import { chromiumPath } from './chromium.ts';
import { acquireTab } from './tab.ts';

export type ScenarioContext = Awaited<ReturnType<typeof createTestContext>>;

type ScenarioFixtures = ReturnType<typeof createPageActions> &
  Pick<ReturnType<typeof watchErrors>, 'allowError'> & { context: ScenarioContext; page: Page };

let lastPort = 0;

/**
 * Returns a free port. The port must be known before startup, because Shopify redirects to the configured URL.
 * Prefers `lastPort`, since the browser has cached that origin's scripts.
 */
async function findFreePort() {
  await using server = createServer().listen(lastPort, '127.0.0.1');
  await once(server, 'listening').catch(() => once(server.listen(0, '127.0.0.1'), 'listening'));
  lastPort = server.address().port;
  return String(lastPort);
}

/**
 * Collects page and console errors. Chromium logs every failed request, so a scenario must call `allowError` for
 * expected failures.
 */
function watchErrors(page, context: ScenarioContext) {
  const errors = [];
  const allowedPatterns = [];
  const onError = (error) => errors.push(error.message);
  const onMessage = (message) => {
    const { url } = message.location();
    if (message.type() !== 'error' || url.startsWith(context.shopify.origin)) return;
    const text = `${message.text()} ${url}`;
    if (!allowedPatterns.some((pattern) => pattern.test(text))) errors.push(text);
  };
  page.on('pageerror', onError).on('console', onMessage);
  return {
    errors,
    allowError: (pattern) => allowedPatterns.push(pattern),
    [Symbol.dispose]: () => page.off('pageerror', onError).off('console', onMessage),
  };
}

function createPageActions(page, context: ScenarioContext) {
  const dialog = page.locator('[role=dialog]');
  const getActiveScope = async () => ((await dialog.count()) > 0 ? dialog : page);
  const loadPage = (path) => page.goto(new URL(path, context.url).href);
  return {
    dialog,
    loadPage,
    waitForText: (text, scope = page) => scope.getByText(text).first().waitFor(),
    clickButton: async (label, scope?) =>
      (scope ?? (await getActiveScope())).getByRole('button', { name: label, exact: true }).click(),
    fillTextbox: (label, text) => dialog.getByRole('textbox', { name: label, exact: true }).fill(text),
    /** Navigates to `path` with client-side routing, without reloading the page. */
    navigateTo: (path) =>
      page.evaluate((to) => {
        globalThis.history.pushState(null, '', to);
        globalThis.dispatchEvent(new Event('popstate'));
      }, path),
    async signIn(path = '/') {
      await page.request.post(`${context.url}/api/v1/session`, {
        headers: { 'x-requested-with': 'tidemark' },
        data: { token: context.env.TIDEMARK_ADMIN_TOKEN },
        failOnStatusCode: true,
        // A keep-alive connection may still point to the previous scenario's server.
        maxRetries: 1,
      });
      await loadPage(path);
    },
  };
}

/**
 * Defines a Chromium test with a full test context. Fails on any console error. `prepare` returns additional
 * environment variables.
 */
export function defineScenario(
  name,
  { env = {}, prepare = undefined, timeout = undefined },
  runSteps: (fixtures: ScenarioFixtures) => Promise<void>,
) {
  it.skipIf(!chromiumPath)(name, { timeout }, async () => {
    const settings = { PORT: await findFreePort(), ...env };
    const context = await createTestContext({ env: { ...settings, ...(await prepare?.(settings)) } });
    const page = await acquireTab(context.url);
    using errorWatcher = watchErrors(page, context);
    await runSteps({
      context,
      page,
      allowError: errorWatcher.allowError,
      ...createPageActions(page, context),
    });
    expect(errorWatcher.errors).toEqual([]);
  });
}
