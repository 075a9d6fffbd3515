import type { Invocation } from '../invocation.ts';
import { listAllShops } from '../listings/shops.ts';
import { formatTable, formatTimestamp } from '../terminal/format.ts';
import { withApp } from '../with-app.ts';

export async function listShopsCommand(
  invocation: Invocation,
  filter: { status?: string; delivery?: string; search?: string },
): Promise<void> {
  const shops = await withApp(invocation, (app) => listAllShops(app, filter));
  const rows = shops.map((shop) => [
    shop.domain,
    shop.status,
    shop.delivery.status,
    formatTimestamp(shop.lastRunAt),
    formatTimestamp(shop.nextRunAt),
    shop.delivery.pending,
    shop.name,
    shop.delivery.destinations.map(({ name }) => name).join(', ') || '-',
  ]);
  invocation.out.printResult(
    { data: shops },
    rows.length > 0
      ? formatTable([
          ['SHOP', 'STATUS', 'DELIVERY', 'LAST RUN', 'NEXT RUN', 'BACKLOG', 'NAME', 'DESTINATIONS'],
          ...rows,
        ])
      : ['No shops.'],
  );
}
