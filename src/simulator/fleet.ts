import { randomBytes } from 'node:crypto';
import { Random } from './random.ts';
import type { SimulatedShop } from './shopify/shop.ts';
import type { Simulator } from './shopify/simulator.ts';

const SHOPS = [
  ['Alder & Ash', 'America/New_York', 'USD'],
  ['Bondi Board Co', 'Australia/Sydney', 'AUD'],
  ['Brick Lane Books', 'Europe/London', 'GBP'],
  ['Casa Azul Ceramics', 'America/Mexico_City', 'MXN'],
  ['Cedar Trail Outfitters', 'America/Denver', 'USD'],
  ['Copper Kettle Tea', 'Europe/Dublin', 'EUR'],
  ['Fjord Knitwear', 'Europe/Oslo', 'NOK'],
  ['Harbour Light Candles', 'America/Halifax', 'CAD'],
  ['Hinoki Home', 'Asia/Tokyo', 'JPY'],
  ['Jaipur Block Prints', 'Asia/Kolkata', 'INR'],
  ['Kiez Kaffee', 'Europe/Berlin', 'EUR'],
  ['Lakeshore Cycles', 'America/Chicago', 'USD'],
  ['Lion City Sneakers', 'Asia/Singapore', 'SGD'],
  ['Maison Lavande', 'Europe/Paris', 'EUR'],
  ['Manuka Meadows', 'Pacific/Auckland', 'NZD'],
  ['Maple Row Toys', 'America/Toronto', 'CAD'],
  ['Olivar del Sur', 'Europe/Madrid', 'EUR'],
  ['Pacific Fog Skincare', 'America/Los_Angeles', 'USD'],
  ['Praia Swimwear', 'America/Sao_Paulo', 'BRL'],
  ['Saltmarsh Pet Supply', 'America/New_York', 'USD'],
  ['Table Bay Leather', 'Africa/Johannesburg', 'ZAR'],
  ['Zermatt Alpine Gear', 'Europe/Zurich', 'CHF'],
] as const;

const PENDING_PUBLIC_APP_SHOP = ['Wildflower Paper Goods', 'Europe/Amsterdam', 'EUR'] as const;
const PENDING_CUSTOM_APP_SHOP = ['Yarrow Garden Tools', 'Europe/Stockholm', 'SEK'] as const;

/** Relative activity for each hour of the shop's local day, starting at midnight. */
const ACTIVITY_BY_HOUR = [2, 1, 1, 1, 1, 1, 2, 4, 5, 6, 7, 8, 9, 8, 7, 7, 7, 8, 9, 10, 10, 9, 6, 3];
const HOUR_SECONDS = 3600;

export interface Fleet {
  /** Each shop has its own custom app. */
  shops: SimulatedShop[];
  /** A shop that has not yet installed the simulator's default app. */
  pendingShop: SimulatedShop;
  /** A shop that has not yet installed its custom app. */
  newClient: SimulatedShop;
}

function addPastDayRecords(shop: SimulatedShop): void {
  const random = new Random(shop.id);
  const scale = random.between(2, 6) / 10;
  const localHour = new Intl.DateTimeFormat('en-GB', { timeZone: shop.timezone, hour: 'numeric' });
  for (let hoursAgo = 24; hoursAgo > 0; hoursAgo--) {
    const hourStart = hoursAgo * HOUR_SECONDS;
    const activity = ACTIVITY_BY_HOUR[Number(localHour.format(shop.now() - hourStart * 1000))] ?? 0;
    const count = Math.floor(activity * scale + random.fraction());
    const ages = Array.from({ length: count }, () => hourStart - random.between(1, HOUR_SECONDS - 1));
    for (const ageSeconds of ages.sort((a, b) => b - a)) {
      if (random.chance(0.45)) shop.addOrder({ ageSeconds });
      else if (random.chance(0.6)) shop.addCheckout({ ageSeconds });
      else shop.addCustomer({ ageSeconds });
    }
  }
}

/** Creates the demo shops, each with 24 hours of generated records. */
export function createFleet(simulator: Simulator): Fleet {
  const createShop = (
    [name, timezone, currency]: readonly [string, string, string],
    app = { key: randomBytes(16).toString('hex'), secret: `shpss_${randomBytes(16).toString('hex')}` },
  ): SimulatedShop => simulator.addShop(name.replace(/\W+/g, '-'), { name, timezone, currency, app });
  const shops = SHOPS.map((shop) => createShop(shop));
  shops.forEach(addPastDayRecords);
  return {
    shops,
    pendingShop: createShop(PENDING_PUBLIC_APP_SHOP, simulator.app),
    newClient: createShop(PENDING_CUSTOM_APP_SHOP),
  };
}
