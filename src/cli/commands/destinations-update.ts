import { describeProviderFields } from '../../destinations/describe-providers.ts';
import { requireDestination } from '../../destinations/find.ts';
import { getProvider } from '../../destinations/providers/providers.ts';
import { updateDestination } from '../../destinations/save.ts';
import { destinationChanges } from '../../destinations/settings.ts';
import { InputError } from '../../platform/errors.ts';
import { parseInput } from '../../platform/parse-input.ts';
import { resolveListedDomains } from '../../shops/shop-names.ts';
import { type DestinationOptions, parseDestinationOptions } from '../arguments/destination-options.ts';
import { resolveDestinationId } from '../arguments/names.ts';
import { parseSetOptions } from '../arguments/provider-settings.ts';
import type { Invocation } from '../invocation.ts';
import { formatMissingCurrenciesWarning, formatUnknownShopsWarning } from '../terminal/destination-notes.ts';
import { addToAuditLog, withApp } from '../with-app.ts';

interface Input extends DestinationOptions {
  destination: string;
  unset?: string[];
  disabled?: true;
  enabled?: true;
}

export async function updateDestinationCommand(
  invocation: Invocation,
  { destination, unset = [], enabled, ...options }: Input,
): Promise<void> {
  if (enabled && options.disabled)
    throw new InputError('disabled: --enabled and --disabled are mutually exclusive');
  if (unset.includes('shops'))
    throw new InputError('shops: cannot be unset; pass --shops, or --all-shops for every shop');
  const optionSettings = await parseDestinationOptions(invocation, options);

  await withApp(invocation, async (app) => {
    const id = await resolveDestinationId(app, destination);
    const fields = describeProviderFields(getProvider((await requireDestination(app.db, id, {})).kind));
    const settings = {
      ...optionSettings,
      ...(await parseSetOptions(invocation, fields, options)),
      ...(enabled && { disabled: false }),
      ...(options.shops && { shops: await resolveListedDomains(app.db, options.shops) }),
      ...(options.allShops && { shops: null }),
    };
    const conflictingName = unset.find((name) => name in settings);
    if (conflictingName) throw new InputError(`${conflictingName}: cannot be both set and unset`);
    const defaults = unset.map((name) => [
      name,
      fields.find((field) => field.name === name)?.default ?? null,
    ]);
    const changes = parseInput(destinationChanges, { ...Object.fromEntries(defaults), ...settings });
    const detail = Object.keys(changes).join(', ');
    if (!detail) throw new InputError('No setting was given. See `tidemark destinations update --help`.');

    const updated = await updateDestination(app, id, changes);
    await addToAuditLog(app, { action: 'destination.updated', target: id, detail });
    invocation.out.printResult(updated, [
      `Updated ${updated.name ?? updated.defaultName ?? updated.url} (${id}): ${detail}.`,
    ]);
    invocation.out.printNotice(
      ...formatUnknownShopsWarning(updated),
      ...formatMissingCurrenciesWarning(updated),
    );
  });
}
