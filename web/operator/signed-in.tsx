import { Container } from '@mantine/core';
import { Navigate, useLocation } from 'react-router';
import { ViewerContext } from '../api/viewer.ts';
import { QueryBoundary } from '../ui/query-boundary.tsx';
import { operatorApi, useSession } from './session.ts';
import { Shell } from './shell.tsx';

/** Redirects unauthenticated users to /sign-in and stores the requested location in `returnTo`. */
export function SignedIn() {
  const query = useSession();
  const { pathname, search } = useLocation();
  const session = query.data;
  if (!session)
    return (
      <Container component="main" size="xs" pt="16vh">
        <QueryBoundary query={query}>{() => null}</QueryBoundary>
      </Container>
    );
  if (!session.signedIn) return <Navigate to="/sign-in" state={{ returnTo: { pathname, search } }} replace />;
  return (
    <ViewerContext
      value={{
        api: operatorApi,
        isOperator: true,
        readOnly: session.readOnly,
        isScoped: session.shops !== null,
      }}
    >
      <Shell name={session.name} />
    </ViewerContext>
  );
}
