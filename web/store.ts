import { useSyncExternalStore } from 'react';

/** Creates an observable value that non-React code can set and components can subscribe to. */
export function createStore<Value>(value: Value) {
  const listeners = new Set<() => void>();
  const subscribe = (listener: () => void) => {
    listeners.add(listener);
    return () => listeners.delete(listener);
  };
  return {
    useValue: () => useSyncExternalStore(subscribe, () => value),
    set(next: Value) {
      value = next;
      for (const listener of listeners) listener();
    },
  };
}
