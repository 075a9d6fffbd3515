import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/**
 * Starts a loopback server that records each request. `respond(request, res)` returns a status, `{ status, headers,
 * body }`, or undefined if it writes to `res` itself. `respond` can be reassigned at any time.
 */
export async function startReceiver(respond = (_request, _res) => 200) {
  const receiver = {
    respond,
    requests: [],
    open: 0,
    maxOpen: 0,
    /** Returns the events of the requests that received a 2xx response, in order. */
    getAcceptedEvents: () =>
      receiver.requests.filter(({ status }) => status < 300).flatMap(({ json }) => json),
  };
  const server = createServer(async (req, res) => {
    receiver.maxOpen = Math.max(receiver.maxOpen, ++receiver.open);
    res.on('close', () => receiver.open--);
    const body = await text(req).catch(() => '');
    const { method, url, headers } = req;
    const request = { method, url, headers, body, json: body && JSON.parse(body), at: Date.now() };
    receiver.requests.push(request);
    const result = await receiver.respond(request, res);
    if (!result) return;
    const response = typeof result === 'number' ? { status: result } : result;
    request.status = response.status;
    res.writeHead(response.status, response.headers).end(response.body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const { port } = server.address();
  return Object.assign(receiver, { port, url: `http://127.0.0.1:${port}` });
}
