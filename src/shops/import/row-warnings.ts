import type { AddShopServices, ImportedDestinationChoice } from '../destination-choice.ts';

async function listDestinationWarnings(
  { destinations }: AddShopServices,
  domain: string,
  choice: ImportedDestinationChoice | undefined,
): Promise<string[]> {
  if (choice)
    return choice.retainedDestinations.map(
      ({ id, origin }) =>
        `The shop's records also go to ${origin} (${id}), which no import is known to have set.`,
    );
  return (await destinations.hasDestination(domain))
    ? []
    : ['The shop has no destination, so its records are not sent. Set one in a column named "Destination".'];
}

/** Returns the reasons why a valid row's records may not arrive as intended. Call it before `choice` is applied. */
export async function listRowWarnings(
  services: AddShopServices,
  { domain, startsAt, endsAt }: { domain: string; startsAt?: Date | null; endsAt?: Date | null },
  choice: ImportedDestinationChoice | undefined,
): Promise<string[]> {
  const warnings = await listDestinationWarnings(services, domain, choice);
  if (startsAt && startsAt > services.clock.now())
    warnings.push(
      `The start date (startsAt: ${startsAt.toISOString()}) is in the future, so the shop is not polled yet.`,
    );
  if (endsAt && endsAt <= services.clock.now())
    warnings.push(
      `The end date (endsAt: ${endsAt.toISOString()}) is in the past, so the shop is not polled.`,
    );
  return warnings;
}
