import { hash } from 'node:crypto';

/** Creates a destination state store backed by the `stored` Map instead of the database. */
export function createInMemoryStateStore(stored = new Map()) {
  return {
    fingerprint: (text) => hash('sha256', text).slice(0, 12),
    read: async (schema, keys) =>
      new Map(
        keys.filter((key) => stored.has(key)).map((key) => [key, schema.parse(JSON.parse(stored.get(key)))]),
      ),
    async write(values) {
      for (const [key, value] of values) {
        if (value === null) stored.delete(key);
        else stored.set(key, JSON.stringify(value));
      }
    },
  };
}
