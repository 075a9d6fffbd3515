// Tidemark's processor time for an order of a backfill, with each CRM in a process and a database of its own.
import { CRM_MOCK_SERVERS } from '../../test/support/crm-mock-servers.ts';
import { measureResourceUsage } from '../support/costs.ts';
import { addOrders, createBenchEnvironment } from '../support/environment.ts';
import { createMeasurement, formatInteger, getSizeSetting } from '../support/measurements.ts';
import { executeRun, getTimeAgo, waitForEmptyOutbox } from '../support/waiting.ts';

const ORDER_COUNT = getSizeSetting('ORDERS', 8000);
const KINDS = process.env.CRMS?.split(',') ?? Object.keys(CRM_MOCK_SERVERS);
/** Runs of the same code differ by about this much. */
const TOLERANCE = 1.1;

async function measureMicroseconds(kind) {
  await using resources = new AsyncDisposableStack();
  const environment = await createBenchEnvironment(resources);
  const { tidemark, destination, addShop } = environment;
  await tidemark.api('DELETE', `/destinations/${destination.id}`);
  const crm = resources.adopt(await CRM_MOCK_SERVERS[kind]({ keep: 0 }), (server) => server.close());
  await tidemark.api('POST', '/destinations', { ...crm.destination, shops: null });
  const shop = await addShop('history', { resources: ['orders'], syncFrom: getTimeAgo(0) });
  addOrders(shop, ORDER_COUNT, 80_000);
  const { serverMs } = await measureResourceUsage(environment, async () => {
    await executeRun(tidemark, shop, { kind: 'backfill', from: getTimeAgo(86_000), to: getTimeAgo(0) });
    await waitForEmptyOutbox(tidemark);
  });
  return (1000 * serverMs[0]) / ORDER_COUNT;
}

export default async function runCrmCpuBenchmark() {
  const microseconds = new Map();
  for (const kind of KINDS) microseconds.set(kind, await measureMicroseconds(kind));
  return [...microseconds].map(([kind, value]) => {
    const others = [...microseconds].filter(([otherKind]) => otherKind !== kind).map(([, each]) => each);
    return createMeasurement(
      `${kind}: processor time for an order`,
      `${formatInteger(value)} µs`,
      kind !== 'klaviyo' || others.every((other) => value <= other * TOLERANCE),
    );
  });
}
