import { useSearchParams } from 'react-router';
import { useViewer } from '../api/viewer.ts';

/** Stores state in the URL query parameter `name`, so that it is linkable and persists across reloads. */
export function useUrlState(name: string) {
  const [params, setParams] = useSearchParams();
  const { isOperator } = useViewer();
  const setValue = (value: string | null) => {
    // `location.search` may be newer than `params`, but the merchant page uses a MemoryRouter and must read `params`.
    const next = new URLSearchParams(isOperator ? location.search : params);
    if (value) next.set(name, value);
    else next.delete(name);
    setParams(next, { replace: true, preventScrollReset: true });
  };
  return [params.get(name) ?? '', setValue] as const;
}
