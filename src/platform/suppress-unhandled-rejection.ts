/** Marks `promise` as handled and returns it, for a promise that is awaited later or never. */
export function suppressUnhandledRejection<Value>(promise: Promise<Value>): Promise<Value> {
  promise.catch(() => undefined);
  return promise;
}
