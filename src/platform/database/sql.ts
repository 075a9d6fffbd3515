import { hash } from 'node:crypto';
import pg from 'pg';
import { SECOND } from '../time.ts';
import { Prisma } from './prisma.ts';
import { withTransaction } from './standalone-transaction.ts';

type Query = TemplateStringsArray | Prisma.Sql;

/**
 * A transaction that runs SQL only. Prisma's client and transactions satisfy this type, so a function that takes it
 * serves both. Both return the same values, except for `numeric`, which a query must cast to `text`, and `bytea`,
 * which a query must type as `Uint8Array`. Pass JSON as a string.
 */
export interface SqlTransaction {
  $queryRaw<Rows>(query: Query, ...values: unknown[]): Promise<Rows>;
  /** Returns the affected row count. */
  $executeRaw(query: Query, ...values: unknown[]): Promise<number>;
  /** Runs `text` with `$1`-style parameters. It exists for pg-boss's `fromPrisma`. */
  $queryRawUnsafe<Rows>(text: string, ...values: unknown[]): Promise<Rows>;
}

interface SqlTransactionOptions {
  /**
   * Prepares each statement and reuses its generic plan, for statements that run many times per second and cost
   * less to execute than to plan. Their text must not vary with their values.
   */
  cachePlans?: boolean;
}

/** Table growth can make a cached plan inefficient long before PostgreSQL runs ANALYZE again. */
const PLAN_CACHE_TTL_MS = 2 * SECOND;

const INT8_ARRAY_OID: number = 1016;
/** The driver's own type accepts only the OIDs of scalar types. */
const defaultTypes: { getTypeParser(oid: number): unknown } = pg.types;
const parseTextArray = defaultTypes.getTypeParser(INT8_ARRAY_OID) as (text: string) => (string | null)[];

/** Parses `bigint` and `bigint[]` as Prisma does. The driver's default is a string. */
const ROW_TYPES = new pg.TypeOverrides();
ROW_TYPES.setTypeParser(pg.types.builtins.INT8, BigInt);
ROW_TYPES.setTypeParser(INT8_ARRAY_OID, (text) =>
  parseTextArray(text).map((element) => (element === null ? null : BigInt(element))),
);

const plannedAt = new WeakMap<pg.PoolClient, number>();

function buildCachedPlansBeginSql(client: pg.PoolClient): string {
  const begin = 'BEGIN; SET LOCAL plan_cache_mode = force_generic_plan';
  if (performance.now() - (plannedAt.get(client) ?? -Infinity) < PLAN_CACHE_TTL_MS) return begin;
  plannedAt.set(client, performance.now());
  return `${begin}; DISCARD PLANS`;
}

const toStatement = (query: Query, values: unknown[]): Prisma.Sql =>
  'raw' in query ? Prisma.sql(query, ...values) : query;

/** Runs `callback` in a transaction on a connection of `pool`, without Prisma's overhead per statement and value. */
export function withSqlTransaction<Result>(
  pool: pg.Pool,
  callback: (tx: SqlTransaction) => Promise<Result>,
  { cachePlans = false }: SqlTransactionOptions = {},
): Promise<Result> {
  async function runCallback(client: pg.PoolClient): Promise<Result> {
    let isOpen = true;
    async function runStatement({ text, values }: pg.QueryConfig<unknown[]>): Promise<pg.QueryResult> {
      // The connection may already serve another transaction.
      if (!isOpen) throw new Error('Cannot run a statement: its SqlTransaction has ended');
      const name = cachePlans ? hash('sha256', text).slice(0, 32) : undefined;
      return client.query({ name, text, values, types: ROW_TYPES });
    }
    // `splice` empties the driver's result, which is retained until the next full garbage collection.
    const queryRows = async <Rows>(statement: pg.QueryConfig<unknown[]>): Promise<Rows> =>
      (await runStatement(statement)).rows.splice(0) as Rows;
    try {
      return await callback({
        $queryRaw: (query, ...values) => queryRows(toStatement(query, values)),
        $executeRaw: async (query, ...values) =>
          (await runStatement(toStatement(query, values))).rowCount ?? 0,
        $queryRawUnsafe: (text, ...values) => queryRows({ text, values }),
      });
    } finally {
      isOpen = false;
    }
  }
  return withTransaction(pool, runCallback, cachePlans ? buildCachedPlansBeginSql : undefined);
}

export type SqlElement = string | number | bigint | boolean | null | undefined;

function formatArrayElement(value: SqlElement): string {
  if (typeof value !== 'string') return String(value ?? 'NULL');
  return `"${/["\\]/.test(value) ? value.replace(/["\\]/g, '\\$&') : value}"`;
}

/**
 * Serializes `values` as one array literal, for a cast such as `::bigint[]`. Avoids Prisma's per-element overhead.
 */
export const toSqlArray = (values: readonly SqlElement[]): string =>
  `{${values.map(formatArrayElement).join()}}`;
