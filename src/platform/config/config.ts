import { resolve } from 'node:path';
import { z } from 'zod';
import { StartupError } from '../errors.ts';
import { describeIssues } from '../parse-input.ts';
import { hostList, resolveProxies, PROXY_SETTINGS, omitUnusedProxySettings } from './proxy-settings.ts';
import {
  baseUrl,
  duration,
  encryptionKey,
  httpUrl,
  createListSchema,
  network,
  optionalScope,
  createServerUrlSchema,
  createIntegerSchema,
} from './setting-formats.ts';

const environment = z
  .object({
    PORT: createIntegerSchema(0, 65_535).default(3000),
    TIDEMARK_HOST: z.string().default('127.0.0.1'),
    TIDEMARK_PUBLIC_URL: baseUrl.optional(),
    TIDEMARK_TRUSTED_PROXIES: createListSchema(network).default([]),
    TIDEMARK_LOG_LEVEL: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info'),

    DATABASE_URL: createServerUrlSchema(/^postgres(ql)?:\/\//, 'postgresql://').optional(),
    TIDEMARK_DATABASE_POOL: createIntegerSchema(2, 500).default(12),
    TIDEMARK_DATA_DIR: z.string().default('.tidemark'),
    TIDEMARK_RETENTION_DAYS: createIntegerSchema(1, 3650).default(30),
    REDIS_URL: createServerUrlSchema(/^rediss?:\/\//, 'redis://').optional(),

    TIDEMARK_ADMIN_TOKEN: z
      .string()
      .regex(/^[!-~]+$/, 'expected printable ASCII without spaces')
      .optional(),
    TIDEMARK_ENCRYPTION_KEY: encryptionKey.optional(),
    TIDEMARK_PREVIOUS_ENCRYPTION_KEYS: createListSchema(encryptionKey).default([]),

    SHOPIFY_API_KEY: z.string().optional(),
    SHOPIFY_API_SECRET: z.string().optional(),
    SHOPIFY_PREVIOUS_API_SECRET: z.string().optional(),
    SHOPIFY_OPTIONAL_SCOPES: createListSchema(optionalScope).default(['read_products']),
    SHOPIFY_APP_URL: baseUrl.optional(),
    TIDEMARK_INSTALLS: z.enum(['open', 'invite']).default('open'),
    TIDEMARK_SHOPIFY_ORIGIN: baseUrl.optional(),
    TIDEMARK_SHOPIFY_TIMEOUT: duration
      .refine((ms) => ms > 0, 'expected a duration greater than 0')
      .prefault('15s'),
    TIDEMARK_SHOPIFY_RETRY_FOR: duration.prefault('30s'),
    TIDEMARK_POLL_CONCURRENCY: createIntegerSchema(1, 10_000).default(200),

    TIDEMARK_ALLOW_NETWORKS: createListSchema(network).default([]),
    TIDEMARK_MERCHANT_NETWORKS: createListSchema(network).default([]),
    TIDEMARK_RETRY_SCHEDULE: createListSchema(duration).prefault('5s,30s,2m,10m,30m,2h,5h,10h,14h,20h,24h'),

    ...PROXY_SETTINGS,
    TIDEMARK_MERCHANT_PROXY_HOSTS: hostList.default([]),

    SLACK_WEBHOOK_URL: httpUrl.optional(),
    TIDEMARK_ALERT_THRESHOLD: createIntegerSchema(1, 1000).default(3),
    TIDEMARK_HEARTBEAT_URL: httpUrl.optional(),

    TIDEMARK_SCHEDULER: z.enum(['on', 'off']).default('on'),
    TIDEMARK_CRON_TOKEN: z.string().optional(),
    TIDEMARK_CRON_NETWORKS: createListSchema(network).default([]),
    TIDEMARK_CRON_RATE_LIMIT: createIntegerSchema(1, 100_000).default(10),
  })
  .refine((env) => !env.SHOPIFY_API_KEY === !env.SHOPIFY_API_SECRET, {
    error: 'SHOPIFY_API_KEY, SHOPIFY_API_SECRET: set both or neither',
  });

export const SETTING_NAMES = Object.keys(environment.shape);

const settings = environment.transform((env) => {
  const publicUrl =
    env.TIDEMARK_PUBLIC_URL ?? env.SHOPIFY_APP_URL ?? buildListeningUrl(env.TIDEMARK_HOST, env.PORT);
  return {
    port: env.PORT,
    host: env.TIDEMARK_HOST,
    /** The external base URL of this installation, used for links in alerts. */
    publicUrl,
    trustedProxies: env.TIDEMARK_TRUSTED_PROXIES,
    logLevel: env.TIDEMARK_LOG_LEVEL,
    databaseUrl: env.DATABASE_URL,
    databasePoolSize: env.TIDEMARK_DATABASE_POOL,
    dataDir: resolve(env.TIDEMARK_DATA_DIR),
    retentionDays: env.TIDEMARK_RETENTION_DAYS,
    redisUrl: env.REDIS_URL,
    adminToken: env.TIDEMARK_ADMIN_TOKEN,
    encryptionKey: env.TIDEMARK_ENCRYPTION_KEY,
    previousEncryptionKeys: env.TIDEMARK_PREVIOUS_ENCRYPTION_KEYS,
    /** The base URL for requests from Shopify and merchants. */
    appUrl: env.SHOPIFY_APP_URL ?? publicUrl,
    shopifyApp:
      env.SHOPIFY_API_KEY && env.SHOPIFY_API_SECRET
        ? {
            key: env.SHOPIFY_API_KEY,
            secret: env.SHOPIFY_API_SECRET,
            previousSecret: env.SHOPIFY_PREVIOUS_API_SECRET,
            optionalScopes: env.SHOPIFY_OPTIONAL_SCOPES,
          }
        : undefined,
    installs: env.TIDEMARK_INSTALLS,
    shopifyOrigin: env.TIDEMARK_SHOPIFY_ORIGIN,
    shopifyTimeoutMs: env.TIDEMARK_SHOPIFY_TIMEOUT,
    shopifyRetryForMs: env.TIDEMARK_SHOPIFY_RETRY_FOR,
    pollConcurrency: env.TIDEMARK_POLL_CONCURRENCY,
    allowNetworks: env.TIDEMARK_ALLOW_NETWORKS,
    merchantNetworks: env.TIDEMARK_MERCHANT_NETWORKS,
    retryScheduleMs: env.TIDEMARK_RETRY_SCHEDULE,
    proxies: resolveProxies(env),
    merchantProxyHosts: env.TIDEMARK_MERCHANT_PROXY_HOSTS,
    slackWebhookUrl: env.SLACK_WEBHOOK_URL,
    alertThreshold: env.TIDEMARK_ALERT_THRESHOLD,
    heartbeatUrl: env.TIDEMARK_HEARTBEAT_URL,
    schedulerOn: env.TIDEMARK_SCHEDULER === 'on',
    cronToken: env.TIDEMARK_CRON_TOKEN,
    cronNetworks: env.TIDEMARK_CRON_NETWORKS,
    cronRateLimit: env.TIDEMARK_CRON_RATE_LIMIT,
  };
});

export type Config = z.output<typeof settings>;

export function buildListeningUrl(host: string, port: number): string {
  const connectHost = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host;
  return `http://${connectHost.includes(':') ? `[${connectHost}]` : connectHost}:${port}`;
}

/** Parses `env`, treating empty values as unset. Throws one `StartupError` that lists all validation errors. */
export function loadConfig(env: Record<string, string | undefined>): Config {
  const nonEmptyEntries = Object.entries(env).flatMap(([name, value]) =>
    value?.trim() ? [[name, value.trim()] as const] : [],
  );
  const result = settings.safeParse(omitUnusedProxySettings(Object.fromEntries(nonEmptyEntries)));
  if (!result.success)
    throw new StartupError(`The configuration is not valid. ${describeIssues(result.error)}`);
  return result.data;
}
