import { WEAK_TOKEN_WARNING, isWeakToken } from '../../access/weak-token.ts';
import { ensureChannelFilter } from '../../alerts/channels/environment-channel.ts';
import type { App } from '../../app.ts';
import { hasAnyApp } from '../../credentials/apps.ts';
import type { Config } from '../../platform/config/config.ts';
import { findUnverifiedTls } from '../../platform/database/connection/tls.ts';
import type { Proxies } from '../../platform/config/proxy-settings.ts';
import { getNetworkErrorFix } from '../../platform/network/network-error.ts';
import { formatHostAndPort } from '../../platform/network/tunnel.ts';
import { compareReceipts } from '../../privacy/receipts/sync.ts';
import { formatCount } from '../terminal/format.ts';
import { type Finding, createOkFinding, createErrorFinding, createWarningFinding } from './finding.ts';

const MIN_POSTGRES_VERSION = 15;

const checkProxies = (proxies: Proxies | undefined): Finding[] =>
  (['https', 'http'] as const).flatMap((scheme) => {
    const proxy = proxies?.[scheme];
    if (!proxy) return [];
    const proxyAddress = formatHostAndPort(proxy.hostname, proxy.port);
    return createOkFinding(
      'settings',
      `Requests to ${scheme}:// addresses use the proxy at ${proxyAddress}.`,
    );
  });

export async function checkSettings(app: App): Promise<Finding[]> {
  const { config, db } = app;
  const findings = [createOkFinding('settings', 'Valid.'), ...checkProxies(config.proxies)];
  const addWarning = (message: string, fix: string): number =>
    findings.push(createWarningFinding('settings', message, fix));
  if (isWeakToken(app.adminToken)) addWarning(WEAK_TOKEN_WARNING.message, WEAK_TOKEN_WARNING.fix);
  if ((await hasAnyApp(app)) && !config.appUrl.startsWith('https://'))
    addWarning(
      'Shopify installs apps only over HTTPS.',
      "Set SHOPIFY_APP_URL to the app's public https:// address.",
    );
  if (config.previousEncryptionKeys.length > 0 || (await db.encryptionKey.count()) > 1) {
    addWarning(
      'An old encryption key is still kept.',
      'Finish with `tidemark keys rotate`, then unset TIDEMARK_PREVIOUS_ENCRYPTION_KEYS.',
    );
  }

  const channels = await db.alertChannel.findMany({
    where: { ...(await ensureChannelFilter(app, db)), disabled: false },
  });
  if (channels.length === 0)
    addWarning(
      'No alert channel: nobody hears of a failing shop.',
      'Set SLACK_WEBHOOK_URL, or add a channel in the dashboard.',
    );
  for (const { id, lastError, lastErrorCode } of channels)
    if (lastError)
      findings.push(
        createErrorFinding(
          id,
          `The last alert was not sent: ${lastError}`,
          getNetworkErrorFix(lastErrorCode) ?? "Check the channel's settings.",
        ),
      );
  return findings;
}

export async function checkDatabase({ db, config }: App): Promise<Finding> {
  const [{ major }] = await db.$queryRaw<[{ major: number }]>`
    SELECT current_setting('server_version_num')::int / 10000 AS major`;
  if (major < MIN_POSTGRES_VERSION)
    return createErrorFinding(
      'database',
      `PostgreSQL ${major} is too old.`,
      `Upgrade to ${MIN_POSTGRES_VERSION} or later.`,
    );
  const location = config.databaseUrl ? 'at DATABASE_URL' : `in ${config.dataDir}`;
  return createOkFinding(
    'database',
    `PostgreSQL ${major} ${location} is migrated, and the encryption key fits.`,
  );
}

const TLS_RISKS = {
  certificate: "leaves the server's certificate unchecked",
  hostname: "leaves the host name in the server's certificate unchecked",
  plaintext: "allows an unencrypted connection, which leaves the server's certificate unchecked",
};

export function checkDatabaseTls({ databaseUrl }: Config): Finding[] {
  const unverified = databaseUrl && findUnverifiedTls(databaseUrl);
  if (!unverified) return [];
  return [
    createWarningFinding(
      'database',
      `sslmode=${unverified.mode} ${TLS_RISKS[unverified.risk]}, so another server on the network path could impersonate it.`,
      "Set sslmode=verify-full in DATABASE_URL, and sslrootcert if a private CA signed the server's certificate.",
    ),
  ];
}

/** Startup has just tried to write every receipt, so a missing file means that the write failed. */
export async function checkReceipts(app: App): Promise<Finding[]> {
  const { directory, unwrittenIds } = await compareReceipts(app);
  if (unwrittenIds.size === 0) return [];
  return [
    createErrorFinding(
      'installation',
      `${formatCount(unwrittenIds.size, 'erasure receipt')} cannot be written to ${directory}, so a restore would undo those erasures.`,
      'Set TIDEMARK_DATA_DIR to a writable, persistent directory.',
    ),
  ];
}
