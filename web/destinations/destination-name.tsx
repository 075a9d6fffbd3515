import type { DeliveryView } from '../../src/delivery/find-deliveries.ts';
import type { DestinationView } from '../../src/destinations/view.ts';
import { useResource } from '../api/use-resource.ts';
import { useViewer } from '../api/viewer.ts';
import { describeShops } from '../text.ts';
import { Link } from '../ui/link.tsx';

type NamedDestination = Pick<DestinationView, 'name' | 'url'> & Partial<Pick<DestinationView, 'defaultName'>>;

export const getDestinationName = ({ name, defaultName, url }: NamedDestination) =>
  name ?? defaultName ?? new URL(url).host;

/** Returns the path of a destination or call, which is identical in the API and the dashboard. */
export const getReceiverPath = (id: string, isCall = false) => `/${isCall ? 'calls' : 'destinations'}/${id}`;

export function DestinationName({ path }: { path: string }) {
  const { isOperator } = useViewer();
  const { data } = useResource<NamedDestination>(path, { refetchInterval: false, staleTime: 60_000 });
  const name = data ? getDestinationName(data) : 'Destination';
  return isOperator ? <Link to={path}>{name}</Link> : name;
}

export function ReceiverLink({
  delivery: { destinationId, destinationName, eventType, isShared },
}: {
  delivery: DeliveryView;
}) {
  if (!useViewer().isOperator || isShared) return destinationName;
  return <Link to={getReceiverPath(destinationId, eventType === 'call.run')}>{destinationName}</Link>;
}

/** Formats the shops whose records the destination receives. */
export const formatDestinationShops = ({ merchantShop, shops }: DestinationView): string =>
  merchantShop ? `${merchantShop}, whose merchant added it` : describeShops(shops);
