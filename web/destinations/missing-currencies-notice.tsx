import type { DestinationView } from '../../src/destinations/view.ts';
import { Notice } from '../ui/notice.tsx';

type Props = Pick<DestinationView, 'currencies' | 'missingCurrencies'>;

export function MissingCurrenciesNotice({ currencies, missingCurrencies }: Props) {
  if (missingCurrencies.length === 0) return null;
  return (
    <Notice
      tone="warn"
      help="shopWarnings"
      title={`The account lacks the currency ${missingCurrencies.join(', ')}`}
    >
      It has only {currencies.join(', ')}. The page of each affected shop shows the effect and the fix.
    </Notice>
  );
}
