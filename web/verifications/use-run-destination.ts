import type { FleetShopView } from '../../src/fleet/list-shops.ts';
import type { RunView } from '../../src/sync/runs/find-runs.ts';
import { useResource } from '../api/use-resource.ts';

/** Returns the run's destination from its shop's view, which redacts a shared one. `id` is null without access. */
export function useRunDestination({ shop, destination: id }: RunView): { id: string | null; name: string } {
  const { data } = useResource<FleetShopView>(`/shops/${shop}`, { refetchInterval: false });
  const destination = data?.delivery.destinations.find((candidate) => candidate.id === id);
  return { id: destination && !destination.isShared ? id : null, name: destination?.name ?? 'CRM' };
}
