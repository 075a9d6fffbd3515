import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { TLSSocket } from 'node:tls';

/**
 * Accepts PostgreSQL's SSLRequest and upgrades `socket` to TLS. Destroys `socket` if the client sends anything
 * else.
 */
async function upgradeToTls(socket, tls) {
  const [request] = await once(socket, 'data');
  if (request.length !== 8) return socket.destroy();
  socket.write('S');
  return new TLSSocket(socket, { isServer: true, ...tls });
}

/** Starts a TCP relay between Tidemark and `databaseUrl`. With a `tls` key and certificate, it terminates TLS. */
export async function startRelay(databaseUrl, { tls } = {}) {
  const url = new URL(databaseUrl);
  const targetPort = Number(url.port);
  const sockets = new Set();
  const socketPairs = new Set();
  const trackSocket = (socket) => {
    sockets.add(socket);
    return socket.on('error', () => undefined).on('close', () => sockets.delete(socket));
  };

  async function relayConnection(socket) {
    if (relay.isDown) return socket.destroy();
    const clientSocket = tls ? trackSocket(await upgradeToTls(socket, tls)) : socket;
    if (clientSocket.destroyed) return;
    const serverSocket = trackSocket(connect({ port: targetPort, host: '127.0.0.1', noDelay: true }));
    const pair = { near: clientSocket, far: serverSocket };
    socketPairs.add(pair);
    clientSocket.pipe(serverSocket).pipe(clientSocket);
    clientSocket.on('close', () => socketPairs.delete(pair) && serverSocket.destroy());
    serverSocket.on('close', () => socketPairs.delete(pair) && clientSocket.end());
  }

  const server = createServer({ noDelay: true }, (socket) =>
    relayConnection(trackSocket(socket)).catch(() => socket.destroy()),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  url.port = server.address().port;
  const relay = {
    url: url.href,
    /** If true, new connections are closed immediately. */
    isDown: false,
    /** Simulates a failover: existing connections stop responding without FIN or RST, while new connections work. */
    silence() {
      for (const { near: clientSocket, far: serverSocket } of socketPairs) {
        clientSocket.unpipe(serverSocket).pause();
        serverSocket.unpipe(clientSocket).destroy();
      }
      socketPairs.clear();
    },
    reset() {
      for (const socket of sockets) socket.destroy();
    },
    close() {
      server.close();
      relay.reset();
    },
  };
  return relay;
}
