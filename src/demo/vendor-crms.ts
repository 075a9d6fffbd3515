import { renderContentsPage } from '../simulator/crms/contents-page.ts';
import { startHubSpot } from '../simulator/crms/hubspot/hubspot.ts';
import { startKlaviyo } from '../simulator/crms/klaviyo/klaviyo.ts';
import { startSalesforce } from '../simulator/crms/salesforce/salesforce.ts';
import type { MockCrm } from '../simulator/crms/mock-crm.ts';
import { startLoopbackServer } from '../simulator/loopback-server.ts';
import type { SimulatedShop } from '../simulator/shopify/shop.ts';

/** A simulated Klaviyo, HubSpot or Salesforce account. */
export interface VendorCrm {
  vendor: string;
  destination: MockCrm['destination'];
  /** URL of a page that lists the account's contacts and purchases. */
  pageUrl: string;
  /** Deletes the oldest `count` orders, as a user of the CRM would. Set only for HubSpot. */
  deleteOrders?: (count: number) => void;
}

interface VendorConfig {
  vendor: string;
  start: (shop: SimulatedShop) => Promise<MockCrm & Pick<VendorCrm, 'deleteOrders'>>;
}

async function startDemoHubSpot({ currency, timezone }: SimulatedShop): ReturnType<VendorConfig['start']> {
  const server = await startHubSpot({
    keep: 0,
    currencies: [currency],
    timeZone: timezone,
    plan: { contacts: Infinity },
  });
  const { orders } = server.account.tables;
  return Object.assign(server, {
    deleteOrders: (count: number) => {
      for (const order of [...orders.objects.values()].slice(0, count)) orders.remove(order);
    },
  });
}

/** Keyed by shop name. */
const VENDOR_CONFIGS: Record<string, VendorConfig> = {
  'Cedar Trail Outfitters': { vendor: 'Klaviyo', start: () => startKlaviyo({ keep: 0 }) },
  'Kiez Kaffee': { vendor: 'HubSpot', start: startDemoHubSpot },
  'Olivar del Sur': {
    vendor: 'Salesforce',
    start: ({ currency }) => startSalesforce({ keep: 0, defaultCurrency: currency }),
  },
};

export async function startVendorCrms(
  resources: AsyncDisposableStack,
  shops: SimulatedShop[],
): Promise<Map<SimulatedShop, VendorCrm>> {
  const crms = new Map<SimulatedShop, VendorCrm>();
  for (const shop of shops) {
    const vendorConfig = VENDOR_CONFIGS[shop.name];
    if (!vendorConfig) continue;
    const { vendor, start } = vendorConfig;
    const mockServer = await start(shop);
    resources.defer(mockServer.close);
    const page = await startLoopbackServer(0, () =>
      renderContentsPage(`${shop.name} in ${vendor}`, mockServer.getContents()),
    );
    resources.defer(page.close);
    const { destination, deleteOrders } = mockServer;
    crms.set(shop, { vendor, destination, deleteOrders, pageUrl: `${page.origin}/` });
  }
  return crms;
}
