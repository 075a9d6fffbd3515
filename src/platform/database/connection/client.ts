import pg from 'pg';
import {
  addLocalSettings,
  BEGIN_PATTERN,
  buildSessionSettingsSql,
  STANDARD_DEFAULTS_CONDITION,
  UTC_DEFAULT_CONDITION,
} from './session-settings.ts';
import type { StatementTracker, TimeoutMonitor } from './timeout-monitor.ts';

const READ_ONLY = '25006';

type Statement = pg.QueryConfig<unknown[]>;
type QueryCallback = (error: unknown, result?: pg.QueryResult) => void;

export interface ClientPolicy {
  /** If true, each transaction of the connection may run in a different server session. */
  isPooled: boolean;
  timeoutMs: number;
  timeoutMonitor: TimeoutMonitor;
  /** Awaited before each statement. If it rejects, the connection is closed, which rolls back the transaction. */
  beforeStatement?: () => Promise<void> | undefined;
}

/** The `Client` of every pool. It applies the session settings and the timeouts to each statement. */
export class DatabaseClient extends pg.Client {
  readonly #policy: ClientPolicy;
  #trackStatement: StatementTracker = (_text, send) => send();
  /** True behind a pooler whose sessions have unsuitable defaults, because only a transaction can override them. */
  #needsExplicitTransactions = false;

  constructor(config: pg.ClientConfig | undefined, policy: ClientPolicy) {
    super(config);
    this.#policy = policy;
    // A connection error already rejects the active query. Without a listener it would also crash the process.
    this.on('error', () => undefined);
  }

  /** Must be the first call after connecting. */
  async configureSession(): Promise<void> {
    const { isPooled, timeoutMs, timeoutMonitor } = this.#policy;
    this.#trackStatement = timeoutMonitor.monitorClient(this, timeoutMs);
    if (isPooled) {
      const text = `SELECT WHERE ${STANDARD_DEFAULTS_CONDITION} AND ${UTC_DEFAULT_CONDITION}`;
      this.#needsExplicitTransactions = (await this.#sendStatement({ text })).rowCount === 0;
    } else await this.#sendStatement({ text: buildSessionSettingsSql(timeoutMs) });
  }

  /** `pg.Pool` passes `callback`; all other callers expect a promise. Only `never` satisfies every overload. */
  override query(query: unknown, values?: unknown, callback?: unknown): never {
    const statement = (typeof query === 'string' ? { text: query } : query) as Statement;
    const result = this.#runStatement(Array.isArray(values) ? { ...statement, values } : statement);
    const onSettled = callback as QueryCallback | undefined;
    return (onSettled ? result.then((value) => onSettled(undefined, value), onSettled) : result) as never;
  }

  async #runStatement(statement: Statement): Promise<pg.QueryResult> {
    await this.#policy.beforeStatement?.()?.catch((error: unknown) => {
      void this.end();
      throw error;
    });
    try {
      if (!this.#needsOwnTransaction(statement)) return await this.#sendStatement(statement);
      await this.#sendStatement({ text: 'BEGIN' });
      // After an error, COMMIT rolls back.
      return await this.#sendStatement(statement).finally(() => this.#sendStatement({ text: 'COMMIT' }));
    } catch (error) {
      // A failover demoted this server to a standby. A new connection reaches the new primary.
      if (error instanceof pg.DatabaseError && error.code === READ_ONLY) void this.end();
      throw error;
    }
  }

  #needsOwnTransaction({ text }: Statement): boolean {
    if (!this.#needsExplicitTransactions || this.getTransactionStatus() !== 'I') return false;
    // The queue rebuilds its indexes with CONCURRENTLY, which cannot run in a transaction.
    return !BEGIN_PATTERN.test(text) && !text.includes(' CONCURRENTLY ');
  }

  #sendStatement(statement: Statement): Promise<pg.QueryResult> {
    const { isPooled, timeoutMs } = this.#policy;
    // A named prepared statement does not exist in the pooler's other sessions.
    const config = isPooled
      ? { ...statement, name: undefined, text: addLocalSettings(statement.text, timeoutMs) }
      : statement;
    return this.#trackStatement(config.text, () => super.query(config));
  }
}
