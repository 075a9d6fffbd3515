import { QueryClient, useQuery, type UseQueryOptions } from '@tanstack/react-query';
import { useViewer } from './viewer.ts';

export const queryClient = new QueryClient({
  defaultOptions: {
    // Periodic refetches replace retries. networkMode 'always' keeps a localhost server usable while offline.
    queries: { refetchInterval: 5000, retry: false, networkMode: 'always' },
    mutations: { networkMode: 'always' },
  },
});

/** Fetches `path` and refetches it periodically while the component is mounted. */
export function useResource<ResponseBody>(
  path: string,
  options?: Omit<UseQueryOptions<ResponseBody>, 'queryKey' | 'queryFn'>,
) {
  const { api } = useViewer();
  return useQuery({ queryKey: [path], queryFn: () => api.get<ResponseBody>(path), ...options });
}
