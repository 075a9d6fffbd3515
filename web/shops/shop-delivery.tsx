import { Text } from '@mantine/core';
import type { FleetShopView } from '../../src/fleet/list-shops.ts';
import { getReceiverPath } from '../destinations/destination-name.tsx';
import { getDeliveryTopic } from '../help/topics.ts';
import { Link } from '../ui/link.tsx';
import { Notice } from '../ui/notice.tsx';

/** Renders links to the destinations that receive the records of `shop`. */
export function ShopDestinations({ shop }: { shop: FleetShopView }) {
  const { destinations } = shop.delivery;
  if (destinations.length === 0)
    return (
      <Text span inherit c="dimmed">
        Nowhere
      </Text>
    );
  return destinations.map(({ id, name, isShared, disabled, failing, identifiesNoBuyers }) => (
    <div key={id}>
      {isShared ? (
        name
      ) : (
        <Link to={getReceiverPath(id)} inherit>
          {name}
        </Link>
      )}
      {disabled && ' (disabled)'}
      {(failing || identifiesNoBuyers) && ' (failing)'}
    </div>
  ));
}

export function DeliveryNotice({ shop }: { shop: FleetShopView }) {
  const { status, reason, fix, destinations, dead } = shop.delivery;
  if (!reason) return null;
  const affectedDestination =
    destinations.find(({ failing, identifiesNoBuyers }) => failing || identifiesNoBuyers) ??
    destinations.find(({ disabled }) => disabled);
  const actionLink =
    status === 'failing' && dead > 0 && !affectedDestination?.failing ? (
      <Link to="?tab=deliveries&status=dead">See the dead deliveries</Link>
    ) : (
      <Link to={affectedDestination ? getReceiverPath(affectedDestination.id) : '/destinations'}>
        {affectedDestination ? 'Open the destination' : 'See destinations'}
      </Link>
    );
  const isUnhealthy = status === 'failing' || shop.overall === 'no_destination';
  return (
    <Notice
      tone={isUnhealthy ? 'bad' : 'warn'}
      help={getDeliveryTopic(shop.delivery)}
      title={reason}
      action={!affectedDestination?.isShared && actionLink}
    >
      {fix}
    </Notice>
  );
}
