import type { App } from '../../app.ts';
import { countUnsent } from '../../destinations/unsent.ts';
import type { DestinationView } from '../../destinations/view.ts';
import type { ChosenDestination, NamedDestination } from '../../shops/destination-choice.ts';
import { formatCount } from './format.ts';

const formatDestinationLabel = ({ id, name, origin }: NamedDestination): string =>
  `${name ?? origin} (${id})`;

export function formatAssignedDestination(domain: string, destination: ChosenDestination): string {
  const { id, origin, secret } = destination;
  return secret
    ? `${domain} goes to ${origin} (${id}). Signing secret, shown this once: ${secret}`
    : `${domain} goes to ${formatDestinationLabel(destination)}.`;
}

export const formatAllShopsDestinations = (destinations: NamedDestination[]): string[] =>
  destinations.length > 0
    ? [`Also sent to the destinations for all shops: ${destinations.map(formatDestinationLabel).join(', ')}`]
    : [];

export const formatUnknownShopsWarning = ({ id, name, unknownShops }: DestinationView): string[] =>
  unknownShops.length > 0
    ? [`Warning: ${name ?? id} lists what is no shop in Tidemark: ${unknownShops.join(', ')}`]
    : [];

export const formatMissingCurrenciesWarning = ({
  id,
  name,
  currencies,
  missingCurrencies,
}: DestinationView): string[] =>
  missingCurrencies.length > 0
    ? [
        `Warning: the account of ${name ?? id} lacks the currency ${missingCurrencies.join(', ')} of its shops. It has only ${currencies.join(', ')}.`,
      ]
    : [];

/**
 * Returns the commands that send destination `id` its history: a replay if it has unsent stored events, and a
 * backfill. Both are limited to `domain` if that is set.
 */
export async function buildHistoryHints(app: App, id: string, domain?: string): Promise<string[]> {
  const { count, isComplete } = await countUnsent(app, id, domain ? [domain] : undefined);
  const backfillHint = `To send it older records from Shopify: tidemark backfill ${domain ?? 'SHOP'} --from DATE --destination ${id}`;
  if (count === 0) return [backfillHint];
  const events = `${isComplete ? '' : 'at least '}${formatCount(count, 'stored event')}`;
  return [
    `${id} never had ${events}. To send them: tidemark replay ${id} --unsent${domain ? ` --shops ${domain}` : ''}`,
    backfillHint,
  ];
}
