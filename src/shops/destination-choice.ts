import { z } from 'zod';
import { recordAudit } from '../platform/audit.ts';
import type { Shop, Transaction } from '../platform/database/prisma.ts';
import type { MatchOptions } from '../platform/name-matching.ts';
import { addShop } from './add-shop.ts';
import type { ShopServices } from './connect.ts';
import { newShop } from './settings.ts';
import { updateShop } from './update-shop.ts';

export const newShopWithDestination = newShop
  .extend({
    destination: z
      .union([z.string().trim().min(1).max(2048), z.looseObject({})], {
        error: "expected a URL, a destination's id or name, or the settings of a new one",
      })
      .optional()
      .describe(
        'A URL, or the settings of a destination of any kind, makes one for this shop alone. ' +
          "An existing one's id, its name or a part of that adds the shop to it",
      ),
  })
  .meta({ id: 'NewShop' });

export const namedDestination = z
  .object({ id: z.string(), name: z.string().nullable(), origin: z.string() })
  .meta({ id: 'NamedDestination' });

export const chosenDestination = namedDestination
  .extend({
    outcome: z
      .enum(['created', 'joined', 'corrected', 'unchanged'])
      .describe(
        '`corrected` if its credentials were replaced, or an import replaced its URL; `unchanged` if its scope already included the shop',
      ),
    secret: z.string().nullable().describe('The signing secret of one that was created, shown this once'),
  })
  .meta({ id: 'ChosenDestination' });

export type NewShopWithDestination = z.output<typeof newShopWithDestination>;
export type NamedDestination = z.infer<typeof namedDestination>;
export type ChosenDestination = z.infer<typeof chosenDestination>;

/** A destination validated for one shop. Nothing is stored until `apply` is called. */
export interface DestinationChoice {
  /** The destination's id, if it already matches the shop. */
  matchingDestinationId: string | undefined;
  apply(tx: Transaction): Promise<ChosenDestination>;
}

/** A choice whose `apply` also replaces the destinations that earlier imports set for the shop. */
export interface ImportedDestinationChoice extends DestinationChoice {
  /** One sentence for each destination that `apply` replaces. */
  replacementNotes: string[];
  /** If the choice is new to the shop: the destinations that list the shop and are not replaced. */
  retainedDestinations: NamedDestination[];
  /** After the commit: skips the shop's deliveries to the replaced destinations, and deletes the unused ones. */
  cleanUpReplacedDestinations(): Promise<void>;
}

/** The destination operations needed to add a shop. Injected, because destinations are in a higher layer. */
export interface DestinationChooser {
  /**
   * Resolves `destinationInput`. Throws an `InputError` for invalid settings, or a name that does not match exactly
   * one destination.
   */
  chooseDestination(
    domain: string,
    destinationInput: string | object,
    strictness?: MatchOptions,
  ): Promise<DestinationChoice>;
  chooseImportedDestination(
    domain: string,
    urlOrName: string,
    actor: string,
  ): Promise<ImportedDestinationChoice>;
  /** Returns whether the scope of any destination includes `domain`. */
  hasDestination(domain: string): Promise<boolean>;
  /** Lists the operator's destinations that receive every shop's records. */
  listAllShopsDestinations(): Promise<NamedDestination[]>;
}

export type AddShopServices = ShopServices & { destinations: DestinationChooser };

/**
 * Saves the shop and its destination in one transaction, so that no poll sees the shop without it and a rejected
 * shop leaves no orphan destination.
 */
export async function saveShopWithDestination(
  services: AddShopServices,
  { destination: destinationInput, ...input }: NewShopWithDestination,
  { exists, actor, choice: resolvedChoice }: { exists: boolean; actor: string; choice?: DestinationChoice },
): Promise<{ shop: Shop; destination: ChosenDestination | null }> {
  const { domain, ...changes } = input;
  const choice =
    resolvedChoice ??
    (destinationInput === undefined
      ? undefined
      : await services.destinations.chooseDestination(domain, destinationInput));
  let destination: ChosenDestination | null = null;
  const onTransaction = async (tx: Transaction): Promise<void> => {
    destination = (await choice?.apply(tx)) ?? null;
    if (!destination || destination.outcome === 'unchanged') return;
    const action = destination.outcome === 'created' ? 'destination.created' : 'destination.updated';
    await recordAudit(tx, services.clock, { actor, action, shop: domain, target: destination.id });
  };
  const shop = await (exists
    ? updateShop(services, domain, changes, onTransaction)
    : addShop(services, input, onTransaction));
  return { shop, destination };
}
