import { getOutboundClient, type Clients } from '../delivery/outbound/clients.ts';
import type { Destination } from '../platform/database/prisma.ts';
import { InputError } from '../platform/errors.ts';
import type { MatchOptions } from '../platform/name-matching.ts';
import { parseInput } from '../platform/parse-input.ts';
import type { Platform } from '../platform/platform.ts';
import type {
  ChosenDestination,
  DestinationChoice,
  DestinationChooser,
  NamedDestination,
} from '../shops/destination-choice.ts';
import { z } from 'zod';
import { buildIncludesShopFilter, includesShop } from '../shops/scope.ts';
import {
  type Assignment,
  assignShopById,
  assignShopBySettings,
  type CheckedDestination,
  findCoveringDestination,
} from './assign-shop.ts';
import { hasSameReceiver } from './duplicates.ts';
import { findDestinationByName, buildAllShopsFilter, buildScopeFilter, getDestinationScope } from './find.ts';
import { checkShopDestination } from './save.ts';
import { withImportReplacement } from './replace-imported.ts';
import { newShopDestination } from './settings.ts';
import { urlInput } from './providers/setting-inputs.ts';
import { checkUrlTemplate } from './transforms/url-template.ts';

export type ChooserServices = Pick<Platform, 'db' | 'encryption' | 'clock' | 'queue'> & Clients;

const URL_PATTERN = /^[a-z]+:\/\//i;
const OPERATOR_OWNED = { ...buildScopeFilter({}), ownerShopId: null };
const FOR_ALL_SHOPS = buildAllShopsFilter(true);

const toNamedDestination = ({ id, name, defaultName, origin }: Destination): NamedDestination => ({
  id,
  name: name ?? defaultName,
  origin,
});

const toChosenDestination = ({ row, outcome, secret }: Assignment): ChosenDestination => ({
  ...toNamedDestination(row),
  outcome,
  secret,
});

const createChoice = async (
  services: ChooserServices,
  domain: string,
  checked: CheckedDestination,
): Promise<DestinationChoice> => ({
  matchingDestinationId: (await findCoveringDestination(services, services.db, checked, domain))?.id,
  apply: async (tx) => toChosenDestination(await assignShopBySettings(services, tx, checked, domain)),
});

async function chooseByUrl(
  services: ChooserServices,
  domain: string,
  reference: string,
): Promise<DestinationChoice> {
  const url = parseInput(z.object({ destination: urlInput }), { destination: reference }).destination;
  await getOutboundClient(services, {}).checkUrl(checkUrlTemplate(url, 'destination'), 'destination');
  // A bare URL specifies no events, filter or template, so it matches a destination with any of them.
  return createChoice(services, domain, { input: { url, name: domain }, isMatch: hasSameReceiver });
}

async function chooseBySettings(
  services: ChooserServices,
  domain: string,
  reference: object,
): Promise<DestinationChoice> {
  const { destination } = parseInput(z.object({ destination: newShopDestination }), {
    destination: reference,
  });
  return createChoice(
    services,
    domain,
    await checkShopDestination(services, { name: domain, ...destination }),
  );
}

async function chooseByName(
  { db, encryption }: ChooserServices,
  domain: string,
  reference: string,
  strictness: MatchOptions,
): Promise<DestinationChoice> {
  const row = await findDestinationByName(db, reference, { ...strictness, where: OPERATOR_OWNED });
  if (!row)
    throw new InputError(
      'destination: no destination has this id or name. To create one, pass a URL that starts with https://',
    );
  return {
    matchingDestinationId: includesShop(await getDestinationScope(db, row.id), domain) ? row.id : undefined,
    async apply(tx) {
      const assignment = await assignShopById({ encryption }, tx, row.id, domain);
      if (!assignment) throw new InputError(`destination: ${row.id} was deleted concurrently`);
      return toChosenDestination(assignment);
    },
  };
}

export const createDestinationChooser = (services: ChooserServices): DestinationChooser => ({
  chooseDestination(domain, reference, strictness = {}) {
    if (typeof reference !== 'string') return chooseBySettings(services, domain, reference);
    return URL_PATTERN.test(reference)
      ? chooseByUrl(services, domain, reference)
      : chooseByName(services, domain, reference, strictness);
  },
  async chooseImportedDestination(domain, reference, actor) {
    const url = URL_PATTERN.test(reference) ? reference : undefined;
    // Requires an exact name: rows are not reviewed individually, and a partial name may match another client's
    // destination.
    const choice = await (url
      ? chooseByUrl(services, domain, url)
      : chooseByName(services, domain, reference, { exactOnly: true }));
    return withImportReplacement(services, choice, { domain, url, actor });
  },
  hasDestination: async (domain) =>
    (await services.db.destination.findFirst({
      where: { ...buildScopeFilter({}), ...buildIncludesShopFilter(domain) },
      select: { id: true },
    })) !== null,
  async listAllShopsDestinations() {
    const rows = await services.db.destination.findMany({
      where: { ...OPERATOR_OWNED, ...FOR_ALL_SHOPS },
      orderBy: { createdAt: 'asc' },
    });
    return rows.map(toNamedDestination);
  },
});
