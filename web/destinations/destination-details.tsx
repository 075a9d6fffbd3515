import type { DestinationView } from '../../src/destinations/view.ts';
import { useViewer } from '../api/viewer.ts';
import { getCrmTopic } from '../help/topics.ts';
import { formatCountWithNoun, describeShops, formatCount } from '../text.ts';
import { Time } from '../time/time.tsx';
import { PropertyList } from '../ui/property-list.tsx';
import { LastRequest } from '../ui/last-result.tsx';
import { Notice } from '../ui/notice.tsx';
import { MissingCurrenciesNotice } from './missing-currencies-notice.tsx';
import { formatDestinationShops } from './destination-name.tsx';
import { buildProviderProperties, useProvider, WEBHOOK } from './provider-fields.tsx';
import { toFieldRows } from './transforms/fields-input.tsx';
import { describeRule } from './transforms/rule-labels.ts';

const SUSPENSION_NOTICES = {
  slow_down: { tone: 'warn', title: 'It asks Tidemark to slow down' },
  quota_spent: { tone: 'warn', title: 'Its daily quota is spent' },
  revoked: { tone: 'bad', title: 'Its credentials or its setup need fixing' },
} as const;

export function DestinationDetails({ destination }: { destination: DestinationView }) {
  const { isOperator } = useViewer();
  const kind = useProvider(destination.kind);
  const isWebhook = destination.kind === WEBHOOK;
  const { status, hold, method, format, batchSize, concurrency, ratePerSecond, previousSecretEndsAt } =
    destination;
  return (
    <>
      {status === 'gone' && (
        <Notice tone="bad" help="retries" title="It answered 410 Gone, so it was disabled">
          Fix its URL, then enable it.
        </Notice>
      )}
      {status === 'down' && (
        <Notice
          tone="bad"
          help="destinationDown"
          title={`${formatCountWithNoun(destination.failures, 'request')} in a row failed`}
        >
          Deliveries wait while Tidemark keeps trying. A test shows what it answers.
        </Notice>
      )}
      {hold && status === 'failing' && (
        <Notice
          help={hold.cause === 'revoked' ? getCrmTopic(destination.kind) : 'rateLimit'}
          {...SUSPENSION_NOTICES[hold.cause]}
        >
          {hold.fix} Deliveries wait and use no attempts. Next try: <Time at={hold.nextTryAt} />.
        </Notice>
      )}
      {isOperator && destination.unknownShops.length > 0 && (
        <Notice
          tone="warn"
          help="shopsDestination"
          title={`No shop has the domain ${describeShops(destination.unknownShops)}`}
        >
          Unless that shop is yet to be added, edit the destination and correct its list.
        </Notice>
      )}
      <MissingCurrenciesNotice
        currencies={destination.currencies}
        missingCurrencies={destination.missingCurrencies}
      />
      <PropertyList
        of={{
          'Last result': <LastRequest of={destination} />,
          'Last success': <Time at={destination.lastSuccessAt} />,
          Backlog: formatCount(destination.pending),
          Dead: formatCount(destination.dead),
          Shops: isOperator && formatDestinationShops(destination),
          Events: destination.events?.join(', ') ?? 'All events',
          Filter: destination.filter?.map(describeRule).join('; '),
          ...(kind && !isWebhook && { Kind: kind.label, ...buildProviderProperties(kind, destination) }),
          'Further fields':
            toFieldRows(destination)
              .map(({ name }) => name)
              .join(', ') || null,
          Requests:
            isWebhook &&
            `${method}, ${'template' in destination && destination.template ? 'templated' : format} JSON${batchSize > 1 ? `, in batches of ${batchSize}` : ''}`,
          Pace: `${concurrency} at once${ratePerSecond ? `, ${ratePerSecond} a second` : ''}`,
          Headers: destination.headerNames?.join(', ') || null,
          'Old secret ends': previousSecretEndsAt && <Time at={previousSecretEndsAt} />,
        }}
      />
    </>
  );
}
