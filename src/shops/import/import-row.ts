import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { isDatabaseOutage } from '../../platform/database/outage.ts';
import type { Shop } from '../../platform/database/prisma.ts';
import { ConflictError, InputError, NotFoundError } from '../../platform/errors.ts';
import type { EncryptionService } from '../../platform/crypto/encryption-service.ts';
import { ShopifyError } from '../../shopify/errors.ts';
import { checkAccess } from '../check-access.ts';
import {
  type AddShopServices,
  type ChosenDestination,
  saveShopWithDestination,
} from '../destination-choice.ts';
import { parseShopInput } from '../parse-shop-input.ts';
import { parseCredentialsInput } from '../../credentials/credentials.ts';
import { assertActivePeriod, DEFAULT_SETTINGS, type ShopChanges, type ShopSettings } from '../settings.ts';
import type { ImportedRow } from './report-schemas.ts';
import { listRowWarnings } from './row-warnings.ts';

type CredentialInput = Pick<ShopChanges, 'accessToken' | 'clientId' | 'clientSecret'>;

const hasSettings = (shop: Shop, settings: ShopSettings): boolean =>
  isDeepStrictEqual({ ...shop, ...settings }, { ...shop }) && (!settings.timezone || shop.timezonePinned);

/**
 * Returns whether `input` equals the stored credentials. Returns false if Shopify rejected those, so that they are
 * saved again.
 */
function hasCredentials(encryption: EncryptionService, shop: Shop, input: CredentialInput): boolean {
  const { encryptedCredentials, unauthorizedAt, uninstalledAt } = shop;
  const isValid = encryptedCredentials && !unauthorizedAt && !uninstalledAt;
  const stored = isValid
    ? encryption.decryptJson(z.record(z.string(), z.unknown()), encryptedCredentials)
    : {};
  return Object.entries<string | undefined>(input).every(([name, value]) => !value || stored[name] === value);
}

const hasWebhookSecret = (
  encryption: EncryptionService,
  { encryptedWebhookSecret }: Shop,
  secret: string | null | undefined,
): boolean =>
  !secret || (encryptedWebhookSecret !== null && encryption.decrypt(encryptedWebhookSecret) === secret);

export interface RowOptions {
  dryRun: boolean;
  /** The actor recorded in the audit log. */
  actor: string;
}

interface RowResult extends Omit<ImportedRow, 'row' | 'line' | 'domain'> {
  /** Includes a new destination's secret, which must not be stored. */
  destination?: ChosenDestination;
}

export const createFailedResult = (cause: string): RowResult => ({
  outcome: 'failed',
  cause,
  destinationId: null,
  notes: [],
  warnings: [],
});

async function applyRow(
  services: AddShopServices,
  cells: Record<string, unknown>,
  { dryRun, actor }: RowOptions,
): Promise<RowResult> {
  const input = await parseShopInput(services, cells);
  const {
    domain,
    accessToken,
    clientId,
    clientSecret,
    webhookSecret,
    destination: urlOrName,
    ...settings
  } = input;
  const credentialInput = { accessToken, clientId, clientSecret };
  const credentials = parseCredentialsInput(credentialInput);
  const shop = await services.db.shop.findUnique({ where: { domain } });
  if (!shop && !credentials)
    throw new InputError('accessToken: required, unless clientId and clientSecret are given');
  assertActivePeriod({ ...shop, ...settings });

  const choice =
    typeof urlOrName === 'string'
      ? await services.destinations.chooseImportedDestination(domain, urlOrName, actor)
      : undefined;
  const notes = choice?.replacementNotes ?? [];
  const warnings = await listRowWarnings(
    services,
    { domain, startsAt: settings.startsAt, endsAt: settings.endsAt ?? shop?.endsAt },
    choice,
  );
  const unchanged =
    shop &&
    hasSettings(shop, settings) &&
    hasCredentials(services.encryption, shop, credentialInput) &&
    hasWebhookSecret(services.encryption, shop, webhookSecret) &&
    (!choice || (choice.matchingDestinationId !== undefined && notes.length === 0));
  const outcome = shop ? 'updated' : 'added';
  if (dryRun || unchanged) {
    const api = settings.api ?? shop?.api ?? DEFAULT_SETTINGS.api;
    if (credentials) await checkAccess(services, { domain, api, credentials, resources: [] });
    return {
      outcome: unchanged ? 'unchanged' : outcome,
      cause: null,
      destinationId: choice?.matchingDestinationId ?? null,
      notes,
      warnings,
    };
  }
  const { destination } = await saveShopWithDestination(services, input, {
    exists: shop !== null,
    actor,
    choice,
  });
  await choice?.cleanUpReplacedDestinations();
  return {
    outcome,
    cause: null,
    destinationId: destination?.id ?? null,
    notes,
    warnings,
    ...(destination && { destination }),
  };
}

/** Imports one row. An empty cell leaves its setting unchanged. Throws only during a database outage. */
export async function importRow(
  services: AddShopServices,
  cells: Record<string, unknown>,
  options: RowOptions,
): Promise<RowResult> {
  try {
    return await applyRow(services, cells, options);
  } catch (error) {
    const isExpectedError = [InputError, ConflictError, NotFoundError, ShopifyError].some(
      (errorClass) => error instanceof errorClass,
    );
    if (isExpectedError && error instanceof Error) return createFailedResult(error.message);
    if (isDatabaseOutage(error)) throw error;
    services.log.error(
      { err: error, domain: cells.domain },
      'shop import row failed with an unexpected error',
    );
    return createFailedResult('Internal error while importing this row. See the Tidemark log for details.');
  }
}
