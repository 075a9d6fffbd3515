import { useDocumentTitle } from '@mantine/hooks';
import type { FleetView } from '../../src/fleet/overview.ts';
import { serverReachableStore } from '../api/client.ts';
import { useResource } from '../api/use-resource.ts';

/** Fetches the fleet summary. Also refetches in background tabs, because the document title shows `problems`. */
export const useFleet = () =>
  useResource<FleetView>('/fleet', { refetchIntervalInBackground: true, staleTime: 2000 });

/** Sets the document title to `name`, prefixed with the `problems` count, or with "?" if the request fails. */
export function useTabTitle(name: string) {
  const { data, isError } = useFleet();
  const problems = serverReachableStore.useValue() && !isError ? data?.problems : '?';
  useDocumentTitle(`${problems ? `(${problems}) ` : ''}${name} · Tidemark`);
}
