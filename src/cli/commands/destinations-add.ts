import { createDestination } from '../../destinations/save.ts';
import { destinationChanges, newShopDestination } from '../../destinations/settings.ts';
import { InputError } from '../../platform/errors.ts';
import { parseInput } from '../../platform/parse-input.ts';
import { resolveListedDomains } from '../../shops/shop-names.ts';
import { addToAuditLog, withApp } from '../with-app.ts';
import type { Invocation } from '../invocation.ts';
import { type DestinationOptions, parseDestinationOptions } from '../arguments/destination-options.ts';
import { readProviderSettings } from '../arguments/provider-settings.ts';
import {
  formatMissingCurrenciesWarning,
  formatUnknownShopsWarning,
  buildHistoryHints,
} from '../terminal/destination-notes.ts';

export async function addDestinationCommand(
  invocation: Invocation,
  options: DestinationOptions,
): Promise<void> {
  const { shops: names, allShops } = options;
  if (!names && !allShops)
    throw new InputError('shops: required; pass --shops, or --all-shops for every shop');
  const rawSettings = await readProviderSettings(
    invocation,
    options,
    await parseDestinationOptions(invocation, options),
  );

  const settings = parseInput(newShopDestination, rawSettings);
  await withApp(invocation, async (app) => {
    const shops = names && (await resolveListedDomains(app.db, names));
    const addedDestination = await createDestination(app, {
      ...settings,
      ...parseInput(destinationChanges, { shops: shops ?? null }),
    });
    // Print the secret first, because it cannot be retrieved later.
    invocation.out.printResult(addedDestination, [
      `Added ${addedDestination.id} for ${addedDestination.url}`,
      ...(addedDestination.secret ? [`Signing secret, shown this once: ${addedDestination.secret}`] : []),
      `It gets the records of ${addedDestination.shops?.join(', ') ?? 'every shop, those added later too'}.`,
      `Try it with \`tidemark destinations test ${addedDestination.id}\`.`,
    ]);
    await addToAuditLog(app, { action: 'destination.created', target: addedDestination.id });
    invocation.out.printNotice(
      ...formatUnknownShopsWarning(addedDestination),
      ...formatMissingCurrenciesWarning(addedDestination),
      ...(await buildHistoryHints(app, addedDestination.id)),
    );
  });
}
