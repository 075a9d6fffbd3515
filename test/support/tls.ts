import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createServer, getCACertificates, setDefaultCACertificates } from 'node:tls';
import { onTestFinished } from 'vitest';

const NEW_KEY = '-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes';

/** Creates a certificate authority for the current test. It is untrusted until `trust` is called. */
export function createCertificateAuthority(name = 'authority') {
  const cwd = mkdtempSync(join(tmpdir(), 'tidemark-tls-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  const runOpenssl = (args) => execFileSync('openssl', args.split(' '), { cwd, stdio: 'pipe' });
  const readPemFile = (file) => readFileSync(join(cwd, file), 'utf8');
  runOpenssl(`req -x509 ${NEW_KEY} -subj /CN=${name} -keyout ca.key -out ca.pem`);

  return {
    file: join(cwd, 'ca.pem'),
    trust() {
      const before = getCACertificates();
      setDefaultCACertificates([readPemFile('ca.pem')]);
      onTestFinished(() => setDefaultCACertificates(before));
    },
    /** Issues a certificate. `names` is its subjectAltName, such as `DNS:crm.test,IP:127.0.0.1`. */
    issue(names, { expired = false, selfSigned = false } = {}) {
      runOpenssl(`req ${NEW_KEY} -subj /CN=server -addext subjectAltName=${names} -keyout key -out request`);
      const signer = selfSigned ? '-key key' : '-CA ca.pem -CAkey ca.key';
      runOpenssl(`x509 -req -in request -copy_extensions copy ${signer} -days ${expired ? -1 : 1} -out cert`);
      return { key: readPemFile('key'), cert: readPemFile('cert') };
    },
  };
}

/** Pipes `client` to and from loopback `port`. Returns a function that destroys both sockets. */
export function pipeToPort(client, port) {
  const server = connect(port, '127.0.0.1');
  const closeSockets = () => [client, server].forEach((socket) => socket.destroy());
  for (const socket of [client, server]) socket.on('error', closeSockets);
  client.pipe(server).pipe(client);
  return closeSockets;
}

/** Starts a TLS-terminating proxy for loopback `port` and returns the proxy's port. */
export async function startTlsProxy(certificate, port) {
  const connectionClosers = [];
  const server = createServer(certificate, (client) => connectionClosers.push(pipeToPort(client, port)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const closeSockets of connectionClosers) closeSockets();
  });
  return server.address().port;
}
