import { z } from 'zod';
import type { Destination } from '../platform/database/prisma.ts';
import { networkErrorCode } from '../platform/network/network-error.ts';
import type { Platform } from '../platform/platform.ts';
import { toIsoOrNull, timeOutput } from '../platform/time.ts';
import { findMissingCurrencies } from '../shops/currency-mismatches.ts';
import { shopScopeOutput, toShopScope, WITH_SCOPE } from '../shops/scope.ts';
import { findUnknownShops } from '../shops/shop-names.ts';
import { maskUrl } from './masking.ts';
import { getProvider } from './providers/providers.ts';
import type { DestinationProvider } from './providers/provider.ts';
import { buildProviderFields } from './settings.ts';
import { filterRule } from './transforms/filter.ts';
import { readFilter, readSettings } from './stored-settings.ts';

export const filterList = z.array(z.string()).nullable();

/** The response fields common to all providers. */
export const commonDestinationView = z.object({
  id: z.string(),
  kind: z.string(),
  name: z.string().nullable(),
  defaultName: z.string().nullable().describe("The CRM's name, to display if `name` is null"),
  url: z.string().describe('The URL with its path and query masked'),
  merchantShop: z
    .string()
    .nullable()
    .describe('The domain of the shop whose merchant owns the destination. Null if the operator owns it'),
  shops: shopScopeOutput.describe('Null means all shops, or `merchantShop` alone if that is set'),
  events: filterList,
  filter: z.array(filterRule).nullable(),
  headerNames: z.array(z.string()),
  method: z.string(),
  format: z.enum(['nested', 'flat']),
  batchSize: z.int(),
  timeoutSeconds: z.number(),
  expectedStatuses: z.array(z.int()).nullable(),
  ratePerSecond: z.number().nullable(),
  concurrency: z.int(),
  disabled: z.boolean(),
  status: z.enum(['gone', 'disabled', 'down', 'failing', 'new', 'healthy']),
  failures: z.int().describe('The number of consecutive failed requests'),
  hold: z
    .object({
      cause: z.enum(['slow_down', 'quota_spent', 'revoked']),
      since: timeOutput,
      nextTryAt: timeOutput.nullable(),
      fix: z.string().nullable(),
    })
    .nullable()
    .describe('The current suspension. Deliveries stay pending and consume no attempts'),
  lastStatus: z.int().nullable(),
  lastError: z.string().nullable(),
  lastErrorCode: networkErrorCode.nullable().describe('Set if `lastError` is a proxy or TLS error'),
  lastRequestAt: timeOutput.nullable(),
  lastSuccessAt: timeOutput.nullable(),
  pending: z.int(),
  dead: z.int(),
  previousSecretEndsAt: timeOutput.nullable(),
  accountChangedAt: timeOutput
    .nullable()
    .describe("When its CRM account, or its URL's host or path, last changed"),
  filterChangedAt: timeOutput
    .nullable()
    .describe('When `filter`, `events` or `includeTestOrders` last changed'),
  createdAt: timeOutput,
});

/** Fields that a CRM destination does not have. */
const WEBHOOK_FIELDS = { headerNames: true, method: true, format: true, expectedStatuses: true } as const;

const listPublicSettingNames = ({ settings, secrets }: DestinationProvider): string[] =>
  Object.keys(settings.shape).filter((name) => !secrets.includes(name));

/** Includes the provider's non-secret settings. */
export const destinationView = z
  .object({
    ...buildProviderFields(listPublicSettingNames),
    ...commonDestinationView.shape,
    ...commonDestinationView.pick(WEBHOOK_FIELDS).partial().shape,
    currencies: z.array(z.string()).describe("The currencies of a CRM's account. Empty if unknown"),
    missingCurrencies: z
      .array(z.string())
      .describe('The currencies of its shops that are not in `currencies`'),
    unknownShops: z.array(z.string()).describe('The domains among `shops` that no shop has'),
  })
  .meta({ id: 'Destination' });

export const destinationWithSecret = destinationView
  .extend({
    secret: z
      .string()
      .nullable()
      .describe('The signing secret, returned only once. Null if the provider does not sign requests'),
  })
  .meta({ id: 'DestinationWithSecret' });

export type DestinationView = z.infer<typeof destinationView>;
export type DestinationWithSecret = z.infer<typeof destinationWithSecret>;

function getDestinationStatus(row: Destination): DestinationView['status'] {
  if (row.disabled) return row.goneAt ? 'gone' : 'disabled';
  if (row.probes > 0) return 'down';
  if (row.failures > 0) return 'failing';
  return row.lastSuccessAt ? 'healthy' : 'new';
}

/**
 * Counts the deliveries of all `rows` in one query, and returns a function that converts any of them to a
 * `DestinationView`.
 */
export async function createDestinationViewMapper(
  { db, encryption, clock }: Pick<Platform, 'db' | 'encryption' | 'clock'>,
  rows: Destination[],
): Promise<(row: Destination) => DestinationView> {
  const counts = await db.delivery.groupBy({
    by: ['status', 'destinationId'],
    where: { status: { in: ['pending', 'dead'] }, destinationId: { in: rows.map(({ id }) => id) } },
    _count: true,
  });
  const owners = await db.shop.findMany({
    where: { id: { in: rows.flatMap(({ ownerShopId }) => ownerShopId ?? []) } },
    select: { id: true, domain: true },
  });
  const scopedRows = await db.destination.findMany({
    where: { id: { in: rows.map(({ id }) => id) } },
    select: { id: true, allShops: true, ...WITH_SCOPE },
  });
  const scopes = new Map(scopedRows.map((row) => [row.id, toShopScope(row)]));
  const getShopDomains = (row: Destination): string[] => scopes.get(row.id) ?? [];
  const unknownDomains = new Set(await findUnknownShops(db, rows.flatMap(getShopDomains)));
  const missingCurrencies = await findMissingCurrencies(
    db,
    rows.flatMap(({ id, currencies }) => (currencies.length > 0 ? id : [])),
  );
  return (row) => {
    const provider = getProvider(row.kind);
    const settings = readSettings(encryption, row);
    const { hold, suspendedSince, suspendedUntil, fix } = row;
    const destinationCounts = counts.filter(({ destinationId }) => destinationId === row.id);
    const isRotating = row.previousSecretEndsAt && row.previousSecretEndsAt > clock.now();
    const isUnrestricted =
      row.ownerShopId === null ? scopes.get(row.id) === null : getShopDomains(row).length > 0;
    // Parsing strips the columns that are not in `destinationView`.
    return destinationView.parse({
      ...row,
      method: undefined,
      format: undefined,
      expectedStatuses: undefined,
      ...provider.limits(settings),
      ...Object.fromEntries(listPublicSettingNames(provider).map((name) => [name, settings[name]])),
      filter: readFilter(encryption, row),
      url: maskUrl(encryption.decrypt(row.encryptedUrl)),
      merchantShop: owners.find(({ id }) => id === row.ownerShopId)?.domain ?? null,
      shops: isUnrestricted ? null : getShopDomains(row),
      unknownShops: getShopDomains(row).filter((domain) => unknownDomains.has(domain)),
      missingCurrencies: missingCurrencies.get(row.id) ?? [],
      headerNames: 'headers' in settings ? Object.keys(settings.headers ?? {}) : undefined,
      status: getDestinationStatus(row),
      hold: hold && {
        cause: hold,
        since: toIsoOrNull(suspendedSince),
        nextTryAt: toIsoOrNull(suspendedUntil),
        fix,
      },
      lastRequestAt: toIsoOrNull(row.lastRequestAt),
      accountChangedAt: toIsoOrNull(row.accountChangedAt),
      filterChangedAt: toIsoOrNull(row.filterChangedAt),
      lastSuccessAt: toIsoOrNull(row.lastSuccessAt),
      pending: destinationCounts.find(({ status }) => status === 'pending')?._count ?? 0,
      dead: destinationCounts.find(({ status }) => status === 'dead')?._count ?? 0,
      previousSecretEndsAt: isRotating ? toIsoOrNull(row.previousSecretEndsAt) : null,
      createdAt: row.createdAt.toISOString(),
    });
  };
}

export const toDestinationView = async (
  platform: Pick<Platform, 'db' | 'encryption' | 'clock'>,
  row: Destination,
): Promise<DestinationView> => (await createDestinationViewMapper(platform, [row]))(row);
