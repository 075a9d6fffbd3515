import type { DestinationView } from '../../src/destinations/view.ts';
import { describeShops } from '../text.ts';

interface HistoryOffer {
  /** What the edit changed for the records that were sent before it. */
  reason: string;
  /** The shops whose history is affected. Undefined for all of the destination's shops. */
  shops?: string[];
}

/** Returns the offer of a replay and a backfill after an edit, or undefined if the edit affects no history. */
export function getHistoryOffer(before: DestinationView, after: DestinationView): HistoryOffer | undefined {
  const [previous, current]: Record<string, unknown>[] = [before, after];
  const hasChanged = (...names: string[]) =>
    names.some((name) => JSON.stringify(previous?.[name]) !== JSON.stringify(current?.[name]));
  if (hasChanged('accountChangedAt'))
    return { reason: 'It now sends to another account, which has none of the earlier records.' };
  if (hasChanged('filterChangedAt', 'fields', 'template', 'format'))
    return { reason: 'The change applies only to records that are sent from now on.' };

  const previousShops = before.shops;
  const shops = after.shops?.filter((domain) => !previousShops?.includes(domain));
  if (!previousShops || shops?.length === 0) return undefined;
  return {
    reason: `From here on it gets the records of ${describeShops(shops ?? null).toLowerCase()}.`,
    shops,
  };
}
