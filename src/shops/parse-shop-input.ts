import { parseCredentialsInput } from '../credentials/credentials.ts';
import { InputError } from '../platform/errors.ts';
import { parseInput } from '../platform/parse-input.ts';
import { checkAccess } from './check-access.ts';
import type { ShopServices } from './connect.ts';
import { type NewShopWithDestination, newShopWithDestination } from './destination-choice.ts';
import { TIME_SETTING_NAMES } from './setting-table.ts';
import { DEFAULT_SETTINGS, type NewShop } from './settings.ts';
import { resolveLocalTimes } from './parse-settings.ts';

async function resolveTimeZone(services: ShopServices, shop: NewShop): Promise<string> {
  const { domain, timezone, api = DEFAULT_SETTINGS.api } = shop;
  const knownZone = timezone ?? (await services.db.shop.findUnique({ where: { domain } }))?.timezone;
  if (knownZone) return knownZone;
  const credentials = parseCredentialsInput(shop);
  if (!credentials) throw new InputError('accessToken: required, unless clientId and clientSecret are given');
  return (await checkAccess(services, { domain, api, credentials, resources: [] })).profile.timezone;
}

/** Parses `input` without its time fields, which may depend on the shop's zone. */
export const parseInputWithoutTimes = (input: Record<string, unknown>): NewShopWithDestination =>
  parseInput(newShopWithDestination, {
    ...input,
    ...Object.fromEntries(TIME_SETTING_NAMES.map((name) => [name, undefined])),
  });

/**
 * Parses `input`. A time without an offset uses `input.timezone`, else the shop's zone, which is fetched from
 * Shopify for a new shop.
 */
export async function parseShopInput(
  services: ShopServices,
  input: Record<string, unknown>,
): Promise<NewShopWithDestination> {
  const resolvedInput = await resolveLocalTimes(input, () =>
    resolveTimeZone(services, parseInputWithoutTimes(input)),
  );
  return parseInput(newShopWithDestination, resolvedInput);
}
