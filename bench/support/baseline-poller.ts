// Idle poll baseline: sends the same request at the same rate and stores nothing. Prints the CPU ms per request.
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const { requests, body, roundMs } = JSON.parse(await text(process.stdin));

const sendRequests = () =>
  Promise.all(
    requests.map(async ({ url, token }, i) => {
      await sleep((i * roundMs) / requests.length);
      const response = await fetch(url, {
        method: 'POST',
        body,
        headers: { 'x-shopify-access-token': token, 'content-type': 'application/json' },
      });
      if (!(await response.json()).data)
        throw new Error(`The simulator returned HTTP ${response.status} without a data field`);
    }),
  );

await sendRequests();
const before = process.cpuUsage();
await sendRequests();
await sendRequests();
const { user, system } = process.cpuUsage(before);
console.log((user + system) / 1000 / (2 * requests.length));
