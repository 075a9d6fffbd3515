import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { SHOP_DELIVERY_STATUSES, STATUSES } from '../../src/fleet/status/statuses.ts';
import { createTestContext } from '../support/test-context.ts';

const rules = readFileSync(new URL('../../deploy/prometheus/alerts.yml', import.meta.url), 'utf8');

/** The full value sets of these labels, because a single shop exports only one value of each. */
const SHOP_LABELS = { status: STATUSES, delivery: SHOP_DELIVERY_STATUSES };

async function fetchMetrics() {
  const { url, env, addShop } = await createTestContext({ role: 'web' });
  await addShop('acme');
  const headers = { authorization: `Bearer ${env.TIDEMARK_ADMIN_TOKEN}` };
  return (await fetch(`${url}/metrics`, { headers })).text();
}

test('no gauge name ends in _total', async () => {
  const metrics = await fetchMetrics();
  expect(metrics.match(/^# TYPE \S+_total gauge/gm)).toBeNull();
  expect(metrics).toMatch(/^nodejs_active_handles_total \d+$/m);
});

test('alert rules reference only exported metrics, labels and label values', async () => {
  const metrics = await fetchMetrics();
  const selectors = [...rules.matchAll(/\b(tidemark_\w+)(?:{(.*?)})?/g)];
  expect(selectors.length).toBeGreaterThan(0);
  for (const [, name, matchers = ''] of selectors) {
    const series = metrics.match(new RegExp(`^${name}\\b.*`, 'gm'))?.join('\n');
    expect(series, name).toBeDefined();
    for (const [, label, values] of matchers.matchAll(/\b(?!job\b)(\w+)[=!~]+"(.*?)"/g)) {
      const exportedValues = series.match(new RegExp(`(?<=\\b${label}=")\\w+`, 'g'));
      const validValues =
        exportedValues && name === 'tidemark_shop_caught_up' ? SHOP_LABELS[label] : exportedValues;
      expect(validValues, `${label} of ${name}`).toEqual(expect.arrayContaining(values.split('|')));
    }
  }
});
