import { Random } from '../../random.ts';
import { isDigits, getIdSeed, buildTextId } from './ids.ts';
import { generateCustomer } from './generate-customer.ts';
import { generateCheckout, generateOrder } from './generate-purchase.ts';
import {
  SimulatedRecord,
  type RecordSource,
  type Resource,
  type SimulatedCheckout,
  type SimulatedCustomer,
  type SimulatedOrder,
  type Details,
} from './record.ts';

interface Seed {
  id: number;
  domain: string;
}

const GENERATORS: { [Kind in Resource]: (record: SimulatedRecord<Kind>, shop: Seed) => Details[Kind] } = {
  customers: (record, shop) => generateCustomer(record, createRecordRandom(record, shop)),
  orders: (record, shop) =>
    generateOrder(record, createRecordRandom(record, shop), createDefaultCustomer(record, shop)),
  checkouts: (record, shop) =>
    generateCheckout(
      record,
      createRecordRandom(record, shop),
      createDefaultCustomer(record, shop),
      shop.domain,
    ),
};

/** Creates a deterministic generator of record details, seeded by the record id and the shop id. */
export function createRecordSource<Kind extends Resource>(resource: Kind, shop: Seed): RecordSource<Kind> {
  return { resource, generateDetails: (record) => GENERATORS[resource](record, shop) };
}

function createRecordRandom({ id }: { id: string }, shop: Seed): Random {
  return new Random(shop.id ^ Number(BigInt.asIntN(32, getIdSeed(id))));
}

/**
 * Creates the customer of a purchase that specifies none. It is not added to the shop, so customer counts are
 * unaffected.
 */
function createDefaultCustomer(purchase: SimulatedOrder | SimulatedCheckout, shop: Seed): SimulatedCustomer {
  const { createdSecond, overrides, resource } = purchase;
  const number = getIdSeed(purchase.id) + (resource === 'orders' ? 1_000_003_000_000n : 2_000_006_000_000n);
  const id = isDigits(purchase.id) ? String(number) : buildTextId(number);
  const customer = new SimulatedRecord(
    createRecordSource('customers', shop),
    id,
    0,
    createdSecond,
    createdSecond,
  );
  customer.overrides = {
    ...(overrides?.email !== undefined && { email: overrides.email }),
    ...(overrides?.phone !== undefined && { phone: overrides.phone }),
  };
  return customer;
}
