import { Router } from 'express';
import { collectDefaultMetrics, Registry } from 'prom-client';
import type { App } from '../app.ts';
import { readFleetMetrics } from '../fleet/metrics.ts';
import { requireOperator } from './auth/authenticate.ts';

/**
 * Prometheus reserves the `_total` suffix for counters. Existing queries may use these gauges, so they are exported
 * as untyped.
 */
const MISNAMED_GAUGE = /^(# TYPE nodejs_\w+_total) gauge$/gm;

function createProcessRegistry(): Registry {
  const register = new Registry();
  collectDefaultMetrics({ register });
  return register;
}

export function createMetricsRouter(app: App): Router {
  // The default collectors cannot be stopped, so they start on the first scrape.
  let processRegistry: Registry | undefined;
  return Router().get('/metrics', async (req, res) => {
    const { shops } = await requireOperator(app, req);
    processRegistry ??= createProcessRegistry();
    const processMetrics = shops
      ? ''
      : (await processRegistry.metrics()).replace(MISNAMED_GAUGE, '$1 untyped');
    const text = `${await readFleetMetrics(app, shops)}\n${processMetrics}`;
    res.set({ 'content-type': processRegistry.contentType, 'cache-control': 'no-store' });
    res.end(text);
  });
}
