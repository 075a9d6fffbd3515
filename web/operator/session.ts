import { useQuery } from '@tanstack/react-query';
import type { SessionView } from '../../src/access/sessions.ts';
import { createApi, SUB_PATH } from '../api/client.ts';
import { queryClient } from '../api/use-resource.ts';

const SESSION_PATH = '/session';

/** Stores `session` and clears all other cached queries, so that no data leaks between sessions. */
function setSession(session: SessionView) {
  queryClient.setQueryData([SESSION_PATH], session);
  queryClient.removeQueries({ predicate: ({ queryKey }) => queryKey[0] !== SESSION_PATH });
}

export const operatorApi = createApi({
  baseUrl: `${SUB_PATH}/api/v1`,
  onUnauthorized: () => setSession({ signedIn: false }),
});

/** Fetches the session once. A 401 response to any later request marks it as signed out. */
export const useSession = () =>
  useQuery({
    queryKey: [SESSION_PATH],
    queryFn: () => operatorApi.get<SessionView>(SESSION_PATH),
    staleTime: 'static',
    refetchInterval: ({ state }) => (state.data ? false : 5000),
  });

export async function signIn(credentials: { token: string } | { link: string }) {
  setSession(await operatorApi.post<SessionView>(SESSION_PATH, credentials));
}

export async function signOut() {
  await operatorApi.delete(SESSION_PATH);
  setSession({ signedIn: false });
}
