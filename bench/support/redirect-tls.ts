// Preloaded into a measured process. Sends every TLS connection to the loopback port BENCH_TLS_PORT, with the
// original server name, so that no host name is resolved and no request leaves the machine.
import tls from 'node:tls';

const port = Number(process.env.BENCH_TLS_PORT);
if (!port) throw new Error('BENCH_TLS_PORT must be a port number');

const connectTls = tls.connect;
tls.connect = (options) => connectTls({ ...options, host: '127.0.0.1', port });
