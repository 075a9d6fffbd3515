import { SECOND } from '../../time.ts';

// The server, database, role and URL can each override session defaults. A direct connection applies the required
// settings once. Behind a pooler, sessions are shared, so each transaction applies them with SET LOCAL.

const buildSessionSettings = (timeoutMs: number): string[] => [
  "timezone = 'UTC'",
  "datestyle = 'ISO'",
  'search_path = public',
  'standard_conforming_strings = on',
  'extra_float_digits = 1',
  'jit = off',
  'lock_timeout = 0',
  `statement_timeout = ${timeoutMs}`,
  // A stalled process must not keep its row locks.
  `idle_in_transaction_session_timeout = ${15 * SECOND}`,
];

/** True if the defaults that affect statements outside a transaction are standard, apart from the time zone. */
export const STANDARD_DEFAULTS_CONDITION = `
  current_setting('default_transaction_isolation') = 'read committed'
  AND starts_with(current_setting('datestyle'), 'ISO')
  AND current_schema() IS NOT DISTINCT FROM 'public'
  AND current_setting('standard_conforming_strings')::boolean
  AND current_setting('extra_float_digits')::int >= 0`;

/** Prisma's adapter writes timestamps without an offset and ignores the offset of those that it reads. */
export const UTC_DEFAULT_CONDITION = `current_setting('timezone') ~* '^(Etc/)?(UTC|UCT|GMT|Universal|Zulu)$'`;

export const BEGIN_PATTERN = /^\s*BEGIN(?=;|$)/;

/** Returns the SQL that configures a direct connection. */
export const buildSessionSettingsSql = (timeoutMs: number): string =>
  [...buildSessionSettings(timeoutMs), "default_transaction_isolation = 'read committed'"]
    .map((setting) => `SET ${setting}`)
    .join('; ');

/** If `text` begins a transaction, adds the settings for that transaction. Otherwise returns `text` unchanged. */
export const addLocalSettings = (text: string, timeoutMs: number): string =>
  text.replace(BEGIN_PATTERN, () =>
    ['BEGIN ISOLATION LEVEL READ COMMITTED', ...buildSessionSettings(timeoutMs)].join('; SET LOCAL '),
  );
