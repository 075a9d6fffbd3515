import { z } from 'zod';
import type { App } from '../../app.ts';
import { buildScopeFilter, findDestinationByName } from '../../destinations/find.ts';
import { duration } from '../../platform/config/setting-formats.ts';
import type { Shop } from '../../platform/database/prisma.ts';
import { InputError, NotFoundError } from '../../platform/errors.ts';
import type { MatchOptions } from '../../platform/name-matching.ts';
import { parseInput } from '../../platform/parse-input.ts';
import { shopDomainSchema } from '../../shops/domain.ts';
import { requireShop } from '../../shops/find-shop.ts';
import { resolveShopDomain } from '../../shops/shop-names.ts';

export const parseShopDomain = (shop: string): string =>
  parseInput(z.object({ shop: shopDomainSchema }), { shop }).shop;

export const resolveShop = async ({ db }: App, text: string, strictness?: MatchOptions): Promise<Shop> =>
  requireShop(db, await resolveShopDomain(db, text, strictness));

export const parseTimeoutMs = (timeout: string): number =>
  parseInput(z.object({ timeout: duration }), { timeout }).timeout;

/** Returns the id of the destination that matches `nameOrId`, which is optional if exactly one destination exists. */
export async function resolveDestinationId(
  app: App,
  nameOrId: string | undefined,
  strictness?: MatchOptions,
): Promise<string> {
  if (nameOrId !== undefined) {
    const destination = await findDestinationByName(app.db, nameOrId, strictness);
    if (destination) return destination.id;
    throw new NotFoundError(
      'destination: no such destination; expected a name or id from `tidemark destinations list`.',
    );
  }
  const [firstDestination, secondDestination] = await app.db.destination.findMany({
    where: buildScopeFilter({}),
    select: { id: true },
    take: 2,
  });
  if (firstDestination && !secondDestination) return firstDestination.id;
  throw new InputError(
    firstDestination
      ? 'destination: required when several destinations exist. See `tidemark destinations list`.'
      : 'destination: no destination exists. Add one with `tidemark destinations add URL --shops SHOP`.',
  );
}
