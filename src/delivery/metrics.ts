import { Counter, Gauge, type Registry } from 'prom-client';
import type { Platform } from '../platform/platform.ts';
import { findScopeShopIds } from '../shops/find-shop.ts';
import { buildWithinScopeFilter, type ShopScope } from '../shops/scope.ts';

/**
 * Registers the delivery metrics. They are read from the database on each scrape, so every process reports the same
 * values.
 */
export function registerDeliveryMetrics(
  registry: Registry,
  { db }: Pick<Platform, 'db'>,
  scope: ShopScope = null,
): void {
  new Gauge({
    name: 'tidemark_deliveries',
    help: 'Deliveries that are pending or dead.',
    labelNames: ['status'],
    registers: [registry],
    async collect() {
      const shopIds = await findScopeShopIds(db, scope);
      for (const status of ['pending', 'dead'] as const)
        this.set(
          { status },
          await db.delivery.count({ where: { status, shopId: shopIds && { in: shopIds } } }),
        );
    },
  });
  new Counter({
    name: 'tidemark_delivery_requests_total',
    help: 'Requests made to each destination, by result.',
    labelNames: ['destination', 'result'],
    registers: [registry],
    async collect() {
      const rows = await db.destination.findMany({
        where: buildWithinScopeFilter(scope),
        select: { id: true, requestsSucceeded: true, requestsFailed: true },
      });
      this.reset();
      for (const { id, requestsSucceeded, requestsFailed } of rows) {
        this.inc({ destination: id, result: 'succeeded' }, Number(requestsSucceeded));
        this.inc({ destination: id, result: 'failed' }, Number(requestsFailed));
      }
    },
  });
}
