import { createContext, use } from 'react';
import type { Api } from './client.ts';

/** The current user. Merchant routes mirror operator routes, so a component can use `api` for either role. */
interface Viewer {
  api: Api;
  isOperator: boolean;
  readOnly: boolean;
  /** True if the viewer is limited to a list of shops, so that installation-wide routes respond 403. */
  isScoped: boolean;
}

export const ViewerContext = createContext<Viewer | null>(null);

export function useViewer() {
  const viewer = use(ViewerContext);
  if (!viewer)
    throw new Error(
      'useViewer() must be called inside a ViewerContext provider, but the context value is null.',
    );
  return viewer;
}
