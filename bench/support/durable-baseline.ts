// Throughput baseline: the least script that deduplicates, encrypts and stores each order, then signs and sends it
// over 8 connections and records the result. It has no validation, mapping, retries, ordering or search. It prints
// its duration in seconds.
import { createCipheriv, createHmac, randomBytes } from 'node:crypto';
import { Agent, request } from 'node:http';
import pg from 'pg';

const CONNECTION_COUNT = 8;

const [shopUrl, accessToken, receiverUrl, databaseUrl] = process.argv.slice(2);
const [encryptionKey, signingKey] = [randomBytes(32), randomBytes(32)];
const agent = new Agent({ keepAlive: true });
const pool = new pg.Pool({ connectionString: databaseUrl });

function encryptText(text) {
  const nonce = randomBytes(12);
  const cipher = createCipheriv('aes-256-gcm', encryptionKey, nonce);
  return Buffer.concat([nonce, cipher.update(text), cipher.final(), cipher.getAuthTag()]);
}

/** Returns the page's orders, and the query of the next page unless this is the last. */
async function fetchPage(query) {
  const response = await fetch(`${shopUrl}/admin/api/2026-10/orders.json?limit=250&${query}`, {
    headers: { 'x-shopify-access-token': accessToken },
  });
  const { orders } = await response.json();
  const nextUrl = /<([^>]+)>; rel="next"/.exec(response.headers.get('link'))?.[1];
  const nextQuery =
    nextUrl && new URLSearchParams({ page_info: new URL(nextUrl).searchParams.get('page_info') });
  return { orders, nextQuery };
}

/** Commits `orders` in one statement, and returns the id and JSON of those that were not stored before. */
async function storeOrders(orders) {
  const bodies = new Map(orders.map((order) => [String(order.id), JSON.stringify(order)]));
  const { rows } = await pool.query(
    `INSERT INTO orders (id, ciphertext)
     VALUES ${[...bodies].map((_, index) => `($${2 * index + 1}, $${2 * index + 2})`).join()}
     ON CONFLICT DO NOTHING RETURNING id`,
    [...bodies].flatMap(([id, body]) => [id, encryptText(body)]),
  );
  return rows.map(({ id }) => ({ id, body: bodies.get(id) }));
}

/** Sends one signed request and returns its HTTP status. */
function sendOrder({ id, body }) {
  const timestamp = Math.floor(Date.now() / 1000);
  const signature = createHmac('sha256', signingKey).update(`${id}.${timestamp}.${body}`).digest('base64');
  const headers = {
    'content-type': 'application/json',
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': `v1,${signature}`,
  };
  return new Promise((resolve, reject) =>
    request(receiverUrl, { method: 'POST', agent, headers }, (response) =>
      response.on('end', () => resolve(response.statusCode)).resume(),
    )
      .on('error', reject)
      .end(body),
  );
}

/** Sends `orders`, then commits a row for each result in one statement. */
async function deliverOrders(orders) {
  const statuses = [];
  const unsentOrders = orders.entries();
  async function sendRemainingOrders() {
    for (const [index, order] of unsentOrders) statuses[index] = await sendOrder(order);
  }
  await Promise.all(Array.from({ length: CONNECTION_COUNT }, sendRemainingOrders));
  await pool.query('INSERT INTO results SELECT *, now() FROM unnest($1::text[], $2::int[])', [
    orders.map(({ id }) => id),
    statuses,
  ]);
}

await pool.query(`
  CREATE TABLE orders (id text PRIMARY KEY, ciphertext bytea NOT NULL);
  CREATE TABLE results (order_id text PRIMARY KEY, status int NOT NULL, finished_at timestamptz NOT NULL)`);

const startedAt = performance.now();
// The next page is fetched and stored while the previous one is delivered.
let delivery = Promise.resolve();
for (let query = new URLSearchParams({ status: 'any' }); query;) {
  const { orders, nextQuery } = await fetchPage(query);
  const newOrders = orders.length > 0 ? await storeOrders(orders) : [];
  await delivery;
  delivery = deliverOrders(newOrders);
  query = nextQuery;
}
await delivery;
console.log((performance.now() - startedAt) / 1000);
await pool.end();
