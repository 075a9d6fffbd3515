import assert from 'node:assert';
import { Socket } from 'node:net';
import type pg from 'pg';
import { SECOND } from '../../time.ts';

// PostgreSQL cancels a statement at `statement_timeout`. An unreachable server cannot, and after a failover it may
// not close its sockets, so the client closes a connection that is unresponsive for slightly longer.

const SET_TIMEOUT_PATTERN = /^SET LOCAL statement_timeout = (\d+)$/;

/** Returns the SQL that sets `statement_timeout` to `ms` for the rest of the transaction. */
export const buildStatementTimeoutSql = (ms: number): string => `SET LOCAL statement_timeout = ${ms}`;

const getSocketTimeoutMs = (timeoutMs: number): number => timeoutMs + Math.min(timeoutMs / 4, 5 * SECOND);

/** Calls `send`, which runs the statement `text`, and closes the connection if the server does not respond. */
export type StatementTracker = (text: string, send: () => Promise<pg.QueryResult>) => Promise<pg.QueryResult>;

interface MonitoredConnection {
  socket: Socket;
  /** The time at which the last statement completed. */
  lastResponseAt: number;
  /** True if the transaction raised `statement_timeout`, so that inactivity does not yet indicate a failure. */
  hasExtendedTimeout: boolean;
}

/** Monitors all connections of this process to one server, because they become unresponsive together. */
export class TimeoutMonitor {
  readonly #connections = new Set<MonitoredConnection>();

  monitorClient(client: pg.Client, timeoutMs: number): StatementTracker {
    const socket = client.connection.stream;
    assert(socket instanceof Socket);
    const connection = { socket, lastResponseAt: performance.now(), hasExtendedTimeout: false };
    this.#connections.add(connection);
    socket.once('close', () => this.#connections.delete(connection));

    let pendingCount = 0;
    let requestedAt = 0;
    socket.setTimeout(getSocketTimeoutMs(timeoutMs)).on('timeout', () => {
      // A graceful close also waits for the server.
      if (socket.writableEnded) socket.destroy();
      if (pendingCount === 0) return;
      // If this process's event loop stalled, the response may have arrived but not been read yet.
      const { bytesRead } = socket;
      setImmediate(() => {
        if (socket.bytesRead === bytesRead) this.#closeUnresponsive(connection, requestedAt);
      });
    });

    const applyTimeout = (ms: number): void => {
      connection.hasExtendedTimeout = ms > timeoutMs;
      socket.setTimeout(getSocketTimeoutMs(ms));
    };
    return async (text, send) => {
      const requestedTimeoutMs = Number(SET_TIMEOUT_PATTERN.exec(text)?.[1]);
      if (requestedTimeoutMs > timeoutMs) applyTimeout(requestedTimeoutMs);
      if (pendingCount++ === 0) requestedAt = performance.now();
      try {
        return await send();
      } finally {
        pendingCount--;
        connection.lastResponseAt = performance.now();
        if (connection.hasExtendedTimeout && client.getTransactionStatus() === 'I') applyTimeout(timeoutMs);
      }
    };
  }

  /**
   * Destroys `unresponsive` and every connection that has been inactive for half as long, so that each need not
   * wait for its own timeout. Half, because some still received responses after `requestedAt`.
   */
  #closeUnresponsive(unresponsive: MonitoredConnection, requestedAt: number): void {
    const now = performance.now();
    const seconds = Math.round((now - requestedAt) / SECOND);
    for (const other of this.#connections) {
      if (
        other === unresponsive ||
        (other.lastResponseAt < (requestedAt + now) / 2 && !other.hasExtendedTimeout)
      )
        other.socket.destroy(
          new Error(`Connection terminated: no response from PostgreSQL for ${seconds} s`),
        );
    }
  }
}
