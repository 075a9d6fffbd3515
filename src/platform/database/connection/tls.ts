import { readFileSync } from 'node:fs';
import type { ConnectionOptions } from 'node:tls';
import pg from 'pg';
import { StartupError } from '../../errors.ts';

// The `pg` driver treats every `sslmode` except `disable` as `verify-full`. This module follows psql's semantics.

/** Maps the driver's legacy `ssl` parameter to an `sslmode`. */
const SSL_PARAMETER_MODES: Record<string, string> = {
  true: 'verify-full',
  1: 'verify-full',
  false: 'disable',
  0: 'disable',
};

type Tls = ConnectionOptions | false;

function readTlsFile(name: string, path: string | undefined): Buffer | undefined {
  try {
    return path ? readFileSync(path) : undefined;
  } catch {
    throw new StartupError(`Cannot read ${path}, the ${name} of DATABASE_URL.`);
  }
}

function getTlsOptions(mode: string, tls: ConnectionOptions): Tls[] {
  const anyHost = { ...tls, checkServerIdentity: () => undefined };
  const unverified = { ...tls, rejectUnauthorized: false };
  const encrypted = tls.ca ? anyHost : unverified;
  const optionsByMode = new Map<string, Tls[]>([
    ['disable', [false]],
    ['allow', [false, encrypted]],
    ['prefer', [encrypted, false]],
    ['require', [encrypted]],
    // Anyone can obtain a certificate from a public CA, so without `sslrootcert` the host name must be verified.
    ['verify-ca', [tls.ca ? anyHost : tls]],
    ['verify-full', [tls]],
    ['no-verify', [unverified]],
  ]);
  const modeOptions = optionsByMode.get(mode);
  if (!modeOptions)
    throw new StartupError(
      `The sslmode of DATABASE_URL must be one of ${[...optionsByMode.keys()].join(', ')}.`,
    );
  return modeOptions;
}

function parseHost(connectionString: string): string {
  try {
    return new pg.Client({ connectionString, ssl: true }).host;
  } catch {
    throw new StartupError('DATABASE_URL is not a valid URL. Percent-encode any # / ? in its password.');
  }
}

/** `mode` is the effective `sslmode`, or null for a Unix socket. */
function parseDatabaseUrl(url: string): { mode: string | null; configs: pg.ClientConfig[] } {
  const [address, ...query] = url.split('?');
  const parameters = new URLSearchParams(query.join('?'));
  const extractParameter = (name: string): string | undefined => {
    const value = parameters.get(name) ?? process.env[`PG${name.toUpperCase()}`];
    parameters.delete(name);
    return value === '' ? undefined : value;
  };
  const [ssl, sslmode, root, cert, key] = ['ssl', 'sslmode', 'sslrootcert', 'sslcert', 'sslkey'].map(
    extractParameter,
  );
  const connectionString = `${address}?${parameters.toString()}`;
  const host = parseHost(connectionString);
  if (host.startsWith('/')) return { mode: null, configs: [{ connectionString, ssl: false }] };

  const defaultMode = (root ?? cert) ? 'verify-full' : 'prefer';
  const mode =
    root === 'system' ? 'verify-full' : (sslmode ?? SSL_PARAMETER_MODES[ssl ?? ''] ?? ssl ?? defaultMode);
  const tls = {
    // Without `host`, the certificate of a server addressed by IP is verified against `localhost`.
    host,
    ca: readTlsFile('sslrootcert', root === 'system' ? undefined : root),
    cert: readTlsFile('sslcert', cert),
    key: readTlsFile('sslkey', key),
  };
  const enableChannelBinding = parameters.get('channel_binding') === 'require';
  const configs = getTlsOptions(mode, tls).map((tlsOption) => ({
    connectionString,
    ssl: tlsOption,
    enableChannelBinding,
  }));
  return { mode, configs };
}

/** Returns the connection configs that `url` allows, in the order in which to attempt them. */
export const getConnectionConfigs = (url: string): pg.ClientConfig[] => parseDatabaseUrl(url).configs;

/** Returns how the `sslmode` of `url` fails to authenticate the server, or null if it does or no network is used. */
export function findUnverifiedTls(
  url: string,
): { mode: string; risk: 'certificate' | 'hostname' | 'plaintext' } | null {
  const { mode, configs } = parseDatabaseUrl(url);
  if (mode === null) return null;
  const tlsOptions = configs.flatMap(({ ssl }) => (typeof ssl === 'object' ? ssl : []));
  if (tlsOptions.some((tls) => tls.rejectUnauthorized === false)) return { mode, risk: 'certificate' };
  if (tlsOptions.length < configs.length) return { mode, risk: 'plaintext' };
  return tlsOptions.some((tls) => tls.checkServerIdentity) ? { mode, risk: 'hostname' } : null;
}
