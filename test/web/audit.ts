import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { waitUntil } from '../support/wait.ts';
import { DESKTOP_VIEWPORT } from './tab.ts';

const AXE_SOURCE = readFileSync(new URL(import.meta.resolve('axe-core/axe.min.js')), 'utf8');
const DISPLAY_MODES = [
  { colorScheme: 'light', viewport: DESKTOP_VIEWPORT },
  { colorScheme: 'dark', viewport: { width: 375, height: 800 } },
];

/** Returns the axe violations within `selector` and the horizontal overflow. Runs in the browser. */
async function collectViolations(selector) {
  const { axe, document } = globalThis;
  // Each rule has a fixed impact, so rules with minor or moderate impact are skipped.
  const runOnly = axe._audit.rules
    .filter(({ enabled, tags }) => enabled && !tags.includes('experimental') && !tags.includes('deprecated'))
    .filter(({ impact }) => !['minor', 'moderate'].includes(impact))
    .map(({ id }) => id);
  const options = { runOnly, resultTypes: ['violations'], selectors: false, preload: false };
  const { violations } = await axe.run(selector ?? document, options);
  return {
    findings: violations.flatMap(({ id, nodes }) =>
      nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`),
    ),
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
  };
}

/**
 * Asserts no serious axe violations in the page or `selector`, and no horizontal overflow, in light desktop and
 * dark mobile modes.
 */
export async function auditAccessibility(page, name, selector?) {
  await page.locator('h1').waitFor();
  await waitUntil(async () => (await page.locator('[aria-busy=true], .mantine-Skeleton-root').count()) === 0);
  if (!(await page.evaluate(() => 'axe' in globalThis))) await page.evaluate(AXE_SOURCE);
  // Start with the current viewport to avoid one extra layout pass.
  const displayModes =
    page.viewportSize().width === DESKTOP_VIEWPORT.width ? DISPLAY_MODES : DISPLAY_MODES.toReversed();
  for (const { colorScheme, viewport } of displayModes) {
    await page.setViewportSize(viewport);
    await page.emulateMedia({ colorScheme });
    await page.locator(`html[data-mantine-color-scheme=${colorScheme}]`).waitFor();
    expect
      .soft(await page.evaluate(collectViolations, selector), `${name}, ${colorScheme}`)
      .toEqual({ findings: [], overflow: 0 });
  }
}
