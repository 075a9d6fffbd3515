// The `idle` scenario with each shop on its own HTTPS host, whose connection closes between polls.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempDisposableSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { createServer } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createBenchEnvironment } from '../support/environment.ts';
import { createMeasurement, formatInteger } from '../support/measurements.ts';
import { measureIdlePolls } from './idle.ts';

const REDIRECT_URL = new URL('../support/redirect-tls.ts', import.meta.url);
const OPENSSL_ARGUMENTS =
  'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=simulator ' +
  '-addext subjectAltName=DNS:*.myshopify.com -keyout key.pem -out cert.pem';

/** Starts a loopback HTTPS server that forwards to the simulator. Returns the environment that redirects to it. */
async function startTlsFrontend(resources, { origin }, counts) {
  const { path: directory } = resources.use(mkdtempDisposableSync(join(tmpdir(), 'tidemark-bench-')));
  execFileSync('openssl', OPENSSL_ARGUMENTS.split(' '), { cwd: directory, stdio: 'pipe' });
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => readFileSync(join(directory, name)));
  const server = createServer({ key, cert }, (incoming, outgoing) => {
    const { method, headers, url, socket } = incoming;
    // The baseline's `fetch` sends no such header, so only Tidemark's requests are counted.
    if (headers['shopify-search-query-debug']) counts[socket.isSessionReused() ? 'resumed' : 'full']++;
    const upstream = request(`${origin}/${headers.host}${url}`, { method, headers }, (response) => {
      const { 'keep-alive': _keepAlive, ...responseHeaders } = response.headers;
      response.pipe(outgoing.writeHead(response.statusCode, { ...responseHeaders, connection: 'close' }));
    });
    incoming.pipe(upstream.on('error', () => outgoing.destroy()));
  }).listen({ port: 0, host: '127.0.0.1', backlog: 4096 });
  await once(server, 'listening');
  resources.defer(() => void server.close().closeAllConnections());
  return {
    TIDEMARK_SHOPIFY_ORIGIN: undefined,
    BENCH_TLS_PORT: String(server.address().port),
    NODE_OPTIONS: `--import=${REDIRECT_URL}`,
    NODE_EXTRA_CA_CERTS: join(directory, 'cert.pem'),
  };
}

export default async function runTlsBenchmark(resources) {
  const counts = { full: 0, resumed: 0 };
  const environment = await createBenchEnvironment(resources, {
    buildEnv: (shopify) => startTlsFrontend(resources, shopify, counts),
  });
  return [
    ...(await measureIdlePolls(environment, 2)),
    createMeasurement(
      "Tidemark's handshakes",
      `${formatInteger(counts.full)} full, ${formatInteger(counts.resumed)} resumed`,
      counts.resumed > counts.full,
    ),
  ];
}
