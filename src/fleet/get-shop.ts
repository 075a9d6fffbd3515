import { NotFoundError } from '../platform/errors.ts';
import type { Platform } from '../platform/platform.ts';
import { buildCurrencyWarning, findCurrencyMismatches } from '../shops/currency-mismatches.ts';
import { type ShopView, toShopView } from './shop-view.ts';
import { getWebhookUrl } from '../shops/webhook-status.ts';
import { buildStatusSql } from './status/queries.ts';
import { type StatusContext, getStatusContext } from './status/rules.ts';
import type { ShopStatus } from './status/statuses.ts';

type Services = Pick<Platform, 'db' | 'clock' | 'config' | 'writeMonitor'>;

interface Row {
  id: number;
  status: ShopStatus;
}

export async function loadShopViews(
  { db, config }: Services,
  rows: Row[],
  { now, writeFailure }: StatusContext,
): Promise<ShopView[]> {
  const ids = rows.map(({ id }) => id);
  const [shops, quarantineCounts, currencyMismatches] = await Promise.all([
    db.shop.findMany({ where: { id: { in: ids } }, include: { streams: true } }),
    db.quarantinedRecord.groupBy({ by: ['shopId'], where: { shopId: { in: ids } }, _count: true }),
    findCurrencyMismatches(db, ids),
  ]);
  const { appUrl } = config;
  return rows.flatMap(({ id, status }) => {
    const shop = shops.find((candidate) => candidate.id === id);
    const count = quarantineCounts.find(({ shopId }) => shopId === id)?._count ?? 0;
    const currencyWarnings = currencyMismatches
      .filter(({ shopId }) => shopId === id)
      .map(buildCurrencyWarning);
    return shop
      ? [
          toShopView(
            shop,
            {
              status,
              writeFailure,
              setAside: count,
              currencyWarnings,
              appUrl,
              webhookUrl: getWebhookUrl(config),
            },
            now,
          ),
        ]
      : [];
  });
}

export async function getShop(services: Services, domain: string): Promise<ShopView> {
  const context = await getStatusContext(services);
  const rows = await services.db.$queryRaw<
    Row[]
  >`SELECT id, ${buildStatusSql(context)} AS status FROM shops WHERE domain = ${domain}`;
  const [shop] = await loadShopViews(services, rows, context);
  if (!shop) throw new NotFoundError(`Shop ${domain} not found.`);
  return shop;
}
