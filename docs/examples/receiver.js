// @ts-check
// Verifies each request and handles each event once.
// npm install standardwebhooks && WEBHOOK_SECRET=whsec_… PORT=4000 node receiver.js
/** @import { TidemarkEvent } from 'tidemark/events' */
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';

/** @typedef {Pick<TidemarkEvent, 'id' | 'type' | 'shop'> & { recordId?: string }} FlatEvent */

const webhook = new Webhook(process.env.WEBHOOK_SECRET ?? '');
// In production, make this a unique key in your database, written in one transaction with the work.
const handled = new Set();

/** @param {TidemarkEvent | FlatEvent} event */
function getSubject(event) {
  // The flat format has `recordId` in place of `data`.
  if (!('data' in event)) return event.recordId ?? event.id;
  // Checking `type` narrows `data`.
  return event.type === 'shop.digest' ? event.data.date : event.data.id;
}

const server = createServer(async (request, response) => {
  let payload;
  try {
    // The signature covers the body exactly as it was sent, so verify before you parse.
    payload = webhook.verify(await text(request), /** @type {Record<string, string>} */ (request.headers));
  } catch {
    return response.writeHead(401).end();
  }
  // A batch is an array. Dedupe by each event's id: a replay may batch events differently.
  for (const event of /** @type {(TidemarkEvent | FlatEvent)[]} */ ([payload].flat())) {
    if (handled.has(event.id)) continue;
    process.stdout.write(`${event.type} ${getSubject(event)} from ${event.shop}\n`);
    handled.add(event.id);
  }
  response.writeHead(204).end();
});

server.listen(Number(process.env.PORT ?? 4000), '127.0.0.1', () => {
  const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());
  process.stdout.write(`Listening on http://127.0.0.1:${port}\n`);
});
