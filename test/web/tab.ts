import { chromium } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { LAUNCH_OPTIONS } from './chromium.ts';

export const DESKTOP_VIEWPORT = { width: 1360, height: 900 };

let browserContextPromise;

export async function closeBrowser() {
  await (await browserContextPromise)?.close();
  browserContextPromise = undefined;
}

/** Returns the shared tab and resets it after the test. Opening a new tab takes longer than most scenarios. */
export async function acquireTab(origin) {
  // Use a temporary persistent profile, because an incognito context does not cache compiled scripts between loads.
  const context = await (browserContextPromise ??= chromium.launchPersistentContext('', {
    ...LAUNCH_OPTIONS,
    viewport: DESKTOP_VIEWPORT,
    timezoneId: 'Europe/Berlin',
    reducedMotion: 'reduce',
  }));
  const [page] = context.pages();
  onTestFinished(async ({ task }) => {
    if (task.result?.state === 'fail') return closeBrowser();
    await page.goto('about:blank');
    await page.unrouteAll();
    await page.setViewportSize(DESKTOP_VIEWPORT);
    await page.emulateMedia({ colorScheme: 'light' });
    const devtools = await context.newCDPSession(page);
    await devtools.send('Storage.clearDataForOrigin', { origin, storageTypes: 'cookies,local_storage' });
    await devtools.detach();
  });
  return page;
}
