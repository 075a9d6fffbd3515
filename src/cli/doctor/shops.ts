import pLimit from 'p-limit';
import type { App } from '../../app.ts';
import { checkShop } from '../../fleet/check-shop.ts';
import { type FleetShopView, getFleetShop } from '../../fleet/list-shops.ts';
import type { ShopView } from '../../fleet/shop-view.ts';
import { INACTIVE_STATUSES, LAGGING_STATUSES } from '../../fleet/status/statuses.ts';
import { listAllShops } from '../listings/shops.ts';
import type { Output } from '../terminal/output.ts';
import { type Finding, createOkFinding, createErrorFinding, createWarningFinding } from './finding.ts';

const SHOP_CONCURRENCY = 16;

function checkWebhooks({ domain, webhookStatus: { status, message, fix } }: ShopView): Finding {
  return (status === 'silent' || status === 'failing' ? createWarningFinding : createOkFinding)(
    domain,
    `${message}.`,
    fix,
  );
}

const createRepairFinding = ({ domain }: ShopView): Finding =>
  createWarningFinding(
    domain,
    'Some records were sent while Shopify withheld fields that it has since granted.',
    `Run \`tidemark repair ${domain}\`.`,
  );

function checkDelivery({ domain, status, delivery }: FleetShopView): Finding {
  const { reason, fix, destinations } = delivery;
  if (reason === null) {
    const names = destinations.flatMap(({ name, disabled }) => (disabled ? [] : `"${name}"`));
    return createOkFinding(domain, `Its records go to ${names.join(', ')}.`);
  }
  const isPolled = !INACTIVE_STATUSES.includes(status);
  return (isPolled || delivery.status !== 'none' ? createErrorFinding : createWarningFinding)(
    domain,
    reason,
    fix,
  );
}

async function checkPolling(app: App, shop: FleetShopView): Promise<Finding[]> {
  const { domain, status, statusReason } = shop;
  if (status === 'uninstalled') return [createWarningFinding(domain, statusReason ?? status, shop.fix)];
  const { error, fix, scopes } = await checkShop(app, domain);
  if (error !== null) return [createErrorFinding(domain, error, fix)];
  const isBehind = LAGGING_STATUSES.includes(status);
  // Reload the shop, because the credential check updates its warnings.
  const refreshedShop = await getFleetShop(app, domain);
  return [
    createOkFinding(domain, `Shopify accepts the credentials${scopes ? ` (${scopes.join(', ')})` : ''}.`),
    ...(isBehind ? [createErrorFinding(domain, statusReason ?? status, shop.fix)] : []),
    ...refreshedShop.warnings.map((shopWarning) =>
      createWarningFinding(domain, shopWarning.message, shopWarning.fix),
    ),
    ...(refreshedShop.canRepair ? [createRepairFinding(refreshedShop)] : []),
    checkWebhooks(refreshedShop),
  ];
}

export async function checkShops(app: App, out: Output): Promise<Finding[]> {
  const shops = await listAllShops(app);
  if (shops.length === 0)
    return [createWarningFinding('shops', 'There is none yet.', 'Run `tidemark shops add SHOP`.')];
  using progress = out.createProgress();
  let completedCount = 0;
  const findings = await pLimit(SHOP_CONCURRENCY).map(shops, async (shop) => {
    const pollingFindings = await checkPolling(app, shop);
    progress.show('Asking Shopify about each shop', ++completedCount / shops.length);
    return [...pollingFindings, checkDelivery(shop)];
  });
  return findings.flat();
}
