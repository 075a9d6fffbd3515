import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';

export interface MockRequest {
  method: string;
  url: URL;
  headers: IncomingHttpHeaders;
  body: string;
}

export interface MockResponse {
  status: number;
  headers?: Record<string, string>;
  body?: string;
  /**
   * Injects a connection fault: `cut` sends half the body, `drop` closes without a response, `hang` never responds.
   */
  connectionFault?: 'cut' | 'drop' | 'hang';
}

interface LoopbackServer {
  origin: string;
  close: () => Promise<void>;
}

export function buildJsonResponse(
  status: number,
  value: unknown,
  headers?: Record<string, string>,
): MockResponse {
  return {
    status,
    headers: { 'content-type': 'application/json; charset=utf-8', ...headers },
    body: JSON.stringify(value),
  };
}

/** Parses `text`, or returns undefined if it is not valid JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export async function startLoopbackServer(
  port: number,
  handleRequest: (request: MockRequest) => MockResponse | Promise<MockResponse>,
): Promise<LoopbackServer> {
  // `keepAliveTimeout` exceeds any client's, so a client never reuses a connection that the server is closing.
  const server = createServer({ keepAliveTimeout: 15 * 60_000 }, (request, response) => {
    void readRequest(request, origin)
      .then(handleRequest)
      .then((mockResponse) => {
        sendResponse(mockResponse, response);
      })
      .catch((error: unknown) => {
        if (!response.headersSent) sendResponse({ status: 500, body: String(error) }, response);
      });
  });
  await once(server.listen({ port, host: '127.0.0.1', backlog: 4096 }), 'listening');
  const origin = `http://127.0.0.1:${String((server.address() as AddressInfo).port)}`;

  return {
    origin,
    close: () =>
      new Promise((resolve) => {
        server.close(() => {
          resolve();
        });
        server.closeAllConnections();
      }),
  };
}

function readRequest(request: IncomingMessage, origin: string): Promise<MockRequest> {
  const chunks: Buffer[] = [];
  return new Promise((resolve, reject) => {
    request.on('data', (chunk: Buffer) => chunks.push(chunk));
    request.on('error', reject);
    request.on('end', resolve);
  }).then(() => ({
    method: request.method ?? 'GET',
    url: new URL(origin + (request.url ?? '/')),
    headers: request.headers,
    body: Buffer.concat(chunks).toString(),
  }));
}

function sendResponse(
  { status, headers, body = '', connectionFault }: MockResponse,
  response: ServerResponse,
): void {
  if (connectionFault === 'hang') return;
  if (connectionFault === 'drop') {
    response.destroy();
    return;
  }
  const bytes = Buffer.from(body);
  response.writeHead(status, { ...headers, 'content-length': bytes.length });
  if (connectionFault === 'cut')
    response.write(bytes.subarray(0, bytes.length >> 1), () => response.destroy());
  else response.end(bytes);
}

/** Appends `entry` to `log` and removes the oldest entries beyond `limit`. */
export function appendBounded<Entry>(log: Entry[], entry: Entry, limit: number): void {
  if (limit > 0) log.push(entry);
  while (log.length > limit) log.shift();
}
