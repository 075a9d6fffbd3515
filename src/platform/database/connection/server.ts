import assert from 'node:assert';
import pg from 'pg';
import { StartupError } from '../../errors.ts';
import type { Logger } from '../../logger.ts';
import { MINUTE, SECOND } from '../../time.ts';
import { isDatabaseOutage } from '../outage.ts';
import { type ClientPolicy, DatabaseClient } from './client.ts';
import { TimeoutMonitor } from './timeout-monitor.ts';
import { STANDARD_DEFAULTS_CONDITION } from './session-settings.ts';
import { getConnectionConfigs } from './tls.ts';

const STATEMENT_TIMEOUT_MS = 45 * SECOND;
const CONNECT_TIMEOUT_MS = 20 * SECOND;

const BASE_CLIENT_CONFIG: pg.ClientConfig = {
  application_name: 'tidemark',
  connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
  keepAlive: true,
  keepAliveInitialDelayMillis: 10 * SECOND,
};

const FIXES: [RegExp, string][] = [
  [
    /certificate|altnames/i,
    'Set sslrootcert=FILE in DATABASE_URL to the CA certificate, or use sslmode=require, which encrypts without verifying.',
  ],
  [/does not support SSL/, 'Enable TLS on the server, or use sslmode=prefer in DATABASE_URL.'],
  [
    /unsupported startup parameter/,
    'The pooler rejects that startup parameter. Remove it from DATABASE_URL.',
  ],
  [
    /permission denied for database/,
    'As the database owner, GRANT CONNECT on the database to the role in DATABASE_URL.',
  ],
];

interface PoolOptions extends Partial<Pick<ClientPolicy, 'timeoutMs' | 'beforeStatement'>> {
  size: number;
}

/** A PostgreSQL server or a pooler in front of one. Creates all connections to it. */
export class DatabaseServer {
  /** If true, each transaction of a connection may run in a different server session. */
  readonly isPooled: boolean;
  readonly hasStandardDefaults: boolean;
  readonly #connectionConfig: pg.ClientConfig;
  readonly #log: Logger;
  readonly #timeoutMonitor = new TimeoutMonitor();

  private constructor(connectionConfig: pg.ClientConfig, capabilities: ServerCapabilities, log: Logger) {
    this.isPooled = capabilities.isPooled;
    this.hasStandardDefaults = capabilities.hasStandardDefaults;
    this.#connectionConfig = connectionConfig;
    this.#log = log;
  }

  /** Tries each connection config that `url` allows. Throws a `StartupError` with advice if all fail. */
  static async connect(url: string, log: Logger): Promise<DatabaseServer> {
    const causes = new Set<string>();
    for (const connectionConfig of getConnectionConfigs(url)) {
      try {
        return new DatabaseServer(connectionConfig, await detectCapabilities(connectionConfig), log);
      } catch (error) {
        causes.add(error instanceof Error && error.message ? error.message : 'connection refused');
        if (isDatabaseOutage(error)) break;
      }
    }
    // Report missing TLS support only if it is the only error.
    const cause = [...causes].filter((text) => causes.size === 1 || !text.includes('support SSL')).join('; ');
    const fix = FIXES.find(([pattern]) => pattern.test(cause))?.[1] ?? 'Check DATABASE_URL.';
    throw new StartupError(`Cannot connect to PostgreSQL (${cause}). ${fix}`);
  }

  /** Creates a pool that is closed when `resources` is disposed. */
  openPool(
    { size, timeoutMs = STATEMENT_TIMEOUT_MS, beforeStatement }: PoolOptions,
    resources: AsyncDisposableStack,
  ): pg.Pool {
    const policy = {
      isPooled: this.isPooled,
      timeoutMs,
      timeoutMonitor: this.#timeoutMonitor,
      beforeStatement,
    };
    const onConnect = (client: pg.ClientBase): unknown => {
      assert(client instanceof DatabaseClient);
      return client.configureSession();
    };
    const pool = new pg.Pool({
      ...BASE_CLIENT_CONFIG,
      ...this.#connectionConfig,
      max: size,
      idleTimeoutMillis: MINUTE,
      Client: class extends DatabaseClient {
        constructor(config?: pg.ClientConfig) {
          super(config, policy);
        }
      },
      onConnect,
    });
    pool.on('error', (error) => this.#log.debug({ err: error }, 'idle database connection failed'));
    return resources.adopt(pool, () => pool.end());
  }
}

interface ServerCapabilities {
  isPooled: boolean;
  hasStandardDefaults: boolean;
}

async function detectCapabilities(connectionConfig: pg.ClientConfig): Promise<ServerCapabilities> {
  const client = new pg.Client({
    ...BASE_CLIENT_CONFIG,
    ...connectionConfig,
    query_timeout: CONNECT_TIMEOUT_MS,
  });
  client.on('error', () => undefined);
  try {
    await client.connect();
    const { rows } = await client.query<{ pid: number; usual: boolean }>(
      `SELECT pg_backend_pid() AS pid, ${STANDARD_DEFAULTS_CONDITION} AS usual`,
    );
    // A pooler reports a synthetic process id in the handshake.
    const isDirect = 'processID' in client && client.processID === rows[0]?.pid;
    return { isPooled: !isDirect, hasStandardDefaults: Boolean(rows[0]?.usual) };
  } finally {
    void client.end();
  }
}
