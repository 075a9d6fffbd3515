// A provider setting is stored in the column of the same name if there is one. The rest are stored as one encrypted
// JSON object.
import { z } from 'zod';
import type { Destination, Prisma } from '../platform/database/prisma.ts';
import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import { getProvider } from './providers/providers.ts';
import type { DestinationProvider } from './providers/provider.ts';
import { filterRule, type Rule } from './transforms/filter.ts';
import { parseExactJson } from '../platform/exact-json.ts';

export type Settings = Record<string, unknown>;

export const storedHeaders = z.record(z.string(), z.string());

const COLUMN_SETTINGS = z
  .object({
    url: z.string(),
    headers: storedHeaders.nullable(),
    body: z.string().nullable(),
    expectedStatuses: z.array(z.int()).nullable(),
    method: z.string(),
    format: z.enum(['nested', 'flat']),
    batchSize: z.int(),
    timeoutSeconds: z.number(),
    ratePerSecond: z.number().nullable(),
    concurrency: z.int(),
    retries: z.int().nullable(),
  })
  .partial();

type Columns = Partial<Prisma.DestinationCreateManyInput> &
  Pick<Prisma.DestinationCreateManyInput, 'origin' | 'encryptedUrl' | 'encryptedHeaders'>;

/** Returns the name and value of each URL in `settings`. */
export const listUrlSettings = (
  provider: DestinationProvider,
  settings: Settings,
): [name: string, url: string][] =>
  provider.addresses.flatMap((name) => {
    const url = settings[name];
    return typeof url === 'string' ? [[name, url] as [string, string]] : [];
  });

/** Returns the values of the secret settings, except `url`, `headers` and `body`, which are only partly secret. */
export const listCredentials = (provider: DestinationProvider, settings: Settings): string[] =>
  provider.secrets
    .filter((name) => !(name in COLUMN_SETTINGS.shape))
    .map((name) => settings[name])
    .filter((value) => typeof value === 'string');

export function toSettingsColumns(
  encryption: EncryptionService,
  provider: DestinationProvider,
  settings: Settings,
): Columns {
  const { url, headers, body, expectedStatuses, ...plain } = COLUMN_SETTINGS.parse(settings);
  const extraSettings = Object.entries(settings).filter(([name]) => !(name in COLUMN_SETTINGS.shape));
  const address = z.string().parse(listUrlSettings(provider, settings)[0]?.[1]);
  return {
    ...plain,
    origin: new URL(address).origin,
    encryptedUrl: encryption.encrypt(address),
    encryptedHeaders: encryption.encryptJson(headers ?? {}),
    encryptedBody: body ? encryption.encrypt(body) : null,
    expectedStatuses: expectedStatuses ?? [],
    encryptedSettings:
      extraSettings.length > 0 ? encryption.encryptJson(Object.fromEntries(extraSettings)) : null,
  };
}

/** Returns the column value for `rules`. Undefined leaves the column unchanged. */
export const encryptFilter = (
  encryption: EncryptionService,
  rules: Rule[] | null | undefined,
): Columns['encryptedFilter'] => rules && (rules.length > 0 ? encryption.encryptJson(rules) : null);

export const readFilter = (encryption: EncryptionService, { encryptedFilter }: Destination): Rule[] | null =>
  encryptedFilter && encryption.decryptJson(z.array(filterRule), encryptedFilter);

/** Returns the decrypted settings of `row`. They contain secrets and must never be logged. */
export function readSettings(encryption: EncryptionService, row: Destination): Settings {
  const { settings } = getProvider(row.kind);
  const columns: Settings = {
    ...row,
    url: encryption.decrypt(row.encryptedUrl),
    headers: encryption.decryptJson(storedHeaders, row.encryptedHeaders),
    body: row.encryptedBody && encryption.decrypt(row.encryptedBody),
    expectedStatuses: row.expectedStatuses.length > 0 ? row.expectedStatuses : null,
    retries: row.retries ?? undefined,
  };
  const columnNames = Object.keys(COLUMN_SETTINGS.shape).filter((name) => name in settings.shape);
  return settings.parse({
    ...Object.fromEntries(columnNames.map((name) => [name, columns[name]])),
    ...(row.encryptedSettings &&
      z.looseObject({}).parse(parseExactJson(encryption.decrypt(row.encryptedSettings)))),
  });
}
