import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type App, createApp } from '../app.ts';
import { type Fleet, createFleet } from '../simulator/fleet.ts';
import { type SampleCrm, type SampleCrmOptions, startSampleCrm } from '../simulator/sample-crm.ts';
import { type SampleSlack, type SampleSlackOptions, startSampleSlack } from '../simulator/sample-slack.ts';
import type { SimulatedShop } from '../simulator/shopify/shop.ts';
import { startSimulator } from '../simulator/shopify/simulator.ts';
import { startHttpServer } from '../http/server.ts';
import { loadConfig } from '../platform/config/config.ts';
import { startVendorCrms, type VendorCrm } from './vendor-crms.ts';

const DEFAULT_PORT = 3000;

export interface DemoEnvironment {
  app: App;
  url: string;
  fleet: Fleet;
  vendorCrms: Map<SimulatedShop, VendorCrm>;
  /** The webhook CRM of each shop without a vendor CRM, including the two shops that are not yet installed. */
  crms: Map<SimulatedShop, SampleCrm>;
  slack: SampleSlack;
}

export function getWebhookCrm({ crms }: DemoEnvironment, shop: SimulatedShop): SampleCrm {
  const crm = crms.get(shop);
  if (!crm) throw new Error(`No webhook CRM is registered for shop ${shop.domain}.`);
  return crm;
}

/**
 * Returns `preferredPort` if free, otherwise an ephemeral port. Alert and install links need the port before the
 * server listens.
 */
async function findFreePort(preferredPort: number): Promise<number> {
  const probe = createServer().listen(preferredPort, '127.0.0.1');
  try {
    await once(probe, 'listening');
  } catch (error) {
    if (preferredPort === 0) throw error;
    return findFreePort(0);
  }
  const { port } = probe.address() as AddressInfo;
  await probe[Symbol.asyncDispose]();
  return port;
}

async function choosePort(): Promise<number> {
  const { PORT } = process.env;
  if (!PORT?.trim()) return findFreePort(DEFAULT_PORT);
  return loadConfig({ PORT }).port || findFreePort(0);
}

/**
 * Starts Tidemark and its mock servers. Only PORT is read from the real environment, so no real data is reachable.
 */
export async function createDemoEnvironment(
  resources: AsyncDisposableStack,
  { onEvent, onMessage }: Pick<SampleCrmOptions, 'onEvent'> & Pick<SampleSlackOptions, 'onMessage'>,
): Promise<DemoEnvironment> {
  const adoptResource = <Closeable extends { close(): Promise<void> }>(resource: Closeable): Closeable =>
    resources.adopt(resource, () => resource.close());
  const dataDir = resources.adopt(await mkdtemp(join(tmpdir(), 'tidemark-demo-')), (path) =>
    rm(path, { recursive: true, force: true }),
  );
  const shopify = adoptResource(await startSimulator());
  const fleet = createFleet(shopify);
  const vendorCrms = await startVendorCrms(resources, fleet.shops);
  const crms = new Map<SimulatedShop, SampleCrm>();
  for (const shop of [...fleet.shops, fleet.pendingShop, fleet.newClient])
    if (!vendorCrms.has(shop)) crms.set(shop, adoptResource(await startSampleCrm({ keep: 0, onEvent })));
  const slack = adoptResource(await startSampleSlack({ rateLimited: true, onMessage }));
  const config = loadConfig({
    PORT: String(await choosePort()),
    SHOPIFY_API_KEY: shopify.app.key,
    SHOPIFY_API_SECRET: shopify.app.secret,
    SLACK_WEBHOOK_URL: slack.url,
    TIDEMARK_ALLOW_NETWORKS: '127.0.0.0/8',
    TIDEMARK_DATA_DIR: dataDir,
    TIDEMARK_LOG_LEVEL: 'error',
    TIDEMARK_MERCHANT_NETWORKS: '127.0.0.0/8',
    TIDEMARK_RETRY_SCHEDULE: '1s,2s',
    TIDEMARK_SHOPIFY_ORIGIN: shopify.origin,
  });
  const app = adoptResource(await createApp(config));
  const { url } = adoptResource(await startHttpServer(app, 'all'));
  return { app, url, fleet, vendorCrms, crms, slack };
}
