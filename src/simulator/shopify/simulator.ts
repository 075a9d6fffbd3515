import { startLoopbackServer } from '../loopback-server.ts';
import { handleShopRequest } from './dispatch.ts';
import { renderShopPicker } from './oauth/admin-pages.ts';
import type { AppIdentity } from './oauth/signatures.ts';
import { buildErrorResponse } from './error-responses.ts';
import { SimulatedShop, type ShopOptions } from './shop.ts';

interface SimulatorOptions {
  port?: number;
  app?: AppIdentity;
  now?: () => number | Date;
}

export interface Simulator {
  /** `https://SHOP/PATH` is served at `ORIGIN/SHOP/PATH`. */
  origin: string;
  app: AppIdentity;
  /** Keyed by domain. */
  shops: Map<string, SimulatedShop>;
  /** Adds a shop. `name` may be a handle (`acme`) or a domain (`acme.myshopify.com`). */
  addShop: (name: string, options?: ShopOptions) => SimulatedShop;
  close: () => Promise<void>;
}

export async function startSimulator(options: SimulatorOptions = {}): Promise<Simulator> {
  const { port = 0, app = { key: 'simulated-app-key', secret: 'simulated-app-secret' } } = options;
  const now = (): number => Number(options.now?.() ?? Date.now());
  const shops = new Map<string, SimulatedShop>();

  const server = await startLoopbackServer(port, (incoming) => {
    const [, domain = '', ...segments] = incoming.url.pathname.split('/');
    if (domain === 'admin.shopify.com') return renderShopPicker([...shops.values()], incoming);
    const shop = shops.get(domain.toLowerCase());
    return shop ? handleShopRequest(shop, incoming, `/${segments.join('/')}`) : buildErrorResponse(404);
  });

  function addShop(name: string, shopOptions: ShopOptions = {}): SimulatedShop {
    const shop = new SimulatedShop(
      name.toLowerCase().replace(/\.myshopify\.com$/, ''),
      app,
      now,
      shopOptions,
    );
    if (shops.has(shop.domain)) throw new Error(`Shop ${shop.domain} already exists in the simulator.`);
    shops.set(shop.domain, shop);
    return shop;
  }

  return { ...server, app, shops, addShop };
}
