import { once } from 'node:events';
import { createServer } from 'node:http';
import pg from 'pg';
import { startSimulator } from '../../src/simulator/shopify/simulator.ts';
import { startTemporaryPostgres } from '../../src/platform/database/local-server/temporary-server.ts';
import { createLogger } from '../../src/platform/logger.ts';
import { buildProcessEnv, spawnTidemark } from './tidemark-process.ts';
import { getTimeAgo } from './waiting.ts';

export const APP = { key: 'bench-key', secret: 'bench-secret' };

/** Starts a webhook receiver with minimal CPU cost, so that it does not distort measurements on 2 cores. */
async function startReceiver(resources) {
  const receiver = { url: '', count: 0, onBody: undefined };
  const server = createServer((request, response) => {
    const chunks = [];
    request.on('data', (chunk) => chunks.push(chunk));
    request.on('end', () => {
      receiver.count++;
      receiver.onBody?.(Buffer.concat(chunks));
      response.end('ok');
    });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  resources.defer(() => void server.close().closeAllConnections());
  return Object.assign(receiver, { url: `http://127.0.0.1:${server.address().port}/hook` });
}

/**
 * Starts a new PostgreSQL with durable commits, the simulator, a receiver, and `processes` Tidemark processes that
 * deliver to it.
 */
export async function createBenchEnvironment(
  resources,
  { processes = 1, buildEnv = async (_shopify) => ({}) } = {},
) {
  const postgres = resources.adopt(await startTemporaryPostgres(createLogger('silent')), (server) =>
    server.release(),
  );
  const shopify = resources.adopt(await startSimulator({ app: APP }), (simulator) => simulator.close());
  const receiver = await startReceiver(resources);
  const env = buildProcessEnv(postgres.url, shopify.origin, {
    SHOPIFY_API_KEY: APP.key,
    SHOPIFY_API_SECRET: APP.secret,
    ...(await buildEnv(shopify)),
  });
  // With a semi-space size, the launcher skips execve(), during which the profiler's signal would kill the process.
  const nodeFlags = process.env.PROFILE_DIR
    ? ['--max-semi-space-size=16', '--cpu-prof', `--cpu-prof-dir=${process.env.PROFILE_DIR}`]
    : [];
  const servers = [];
  async function startServers() {
    for (let i = 0; i < processes; i++) {
      const processEnv = { ...env, DATABASE_URL: `${postgres.url}?application_name=${i}` };
      servers[i] = resources.adopt(await spawnTidemark(processEnv, { nodeFlags }), (server) => server.stop());
    }
  }
  await startServers();
  const destination = await servers[0].api('POST', '/destinations', { shops: null, url: receiver.url });
  const db = resources.adopt(new pg.Client(postgres.url), (client) => client.end());
  await db.connect();

  /** Adds a shop. By default it is paused, has no rate limits, and has a `syncFrom` of 24 hours ago. */
  async function addShop(name, settings = {}, behavior = {}) {
    const shop = shopify.addShop(name, { behavior: { rateLimits: 'unlimited', ...behavior } });
    await servers[0].api('POST', '/shops', {
      domain: shop.domain,
      accessToken: shop.accessToken,
      paused: true,
      syncFrom: getTimeAgo(86_400),
      ...settings,
    });
    return shop;
  }

  async function restartServers(whileStopped) {
    await Promise.all(servers.map((server) => server.stop()));
    await whileStopped();
    await startServers();
    environment.tidemark = servers[0];
  }

  const environment = {
    tidemark: servers[0],
    servers,
    env,
    shopify,
    receiver,
    destination,
    db,
    addShop,
    restart: restartServers,
  };
  return environment;
}

/** Adds `count` orders with ages evenly distributed from `maxAgeSeconds` to `minAgeSeconds`. */
export const addOrders = (shop, count, maxAgeSeconds, minAgeSeconds = 60) =>
  void shop.addMany('orders', count, (i) => ({
    ageSeconds: maxAgeSeconds - Math.floor(((maxAgeSeconds - minAgeSeconds) * i) / count),
  }));
