const OUTAGE_PATTERN = new RegExp(
  [
    // The network and the driver
    'ECONNREFUSED|ECONNRESET|EPIPE|ETIMEDOUT|EHOSTUNREACH|ENETUNREACH|EAI_AGAIN',
    'Connection terminated|connection error|not queryable|timeout expired|timeout exceeded when trying to connect',
    // Prisma
    "Can't reach database|closed the connection|Unable to start a transaction",
    'Transaction (already closed|not found)|expired transaction',
    // PostgreSQL
    'terminating connection|database system is|deadlock detected|too many clients',
    'due to statement timeout|in a read-only transaction',
    // PgBouncer
    'server conn crashed|server login has been failing|cannot connect to server|server shutting down',
    'no more connections allowed|(query|query_wait|client_login|idle_transaction)[_ ]timeout',
  ].join('|'),
  'i',
);

/** Returns whether `error` is a transient database failure, so that the same operation can be retried. */
export function isDatabaseOutage(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return (
    OUTAGE_PATTERN.test(`${'code' in error ? String(error.code) : ''} ${error.message}`) ||
    isDatabaseOutage(error.cause)
  );
}
