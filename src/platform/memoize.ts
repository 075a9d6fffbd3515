/** Caches up to `capacity` results of the pure function `compute`, with first-in, first-out eviction. */
export function memoize<Args extends (string | number)[], Result extends object>(
  capacity: number,
  compute: (...args: Args) => Result,
): (...args: Args) => Result {
  const results = new Map<string, Result>();
  return (...args) => {
    const key = args.join('\0');
    const cached = results.get(key);
    if (cached) return cached;

    const result = compute(...args);
    const [oldest] = results.size < capacity ? [] : results.keys();
    if (oldest !== undefined) results.delete(oldest);
    results.set(key, result);
    return result;
  };
}
