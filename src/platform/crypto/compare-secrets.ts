import { hash, timingSafeEqual } from 'node:crypto';

/** Compares in constant time, which leaks neither the content nor the length of either string. */
export const areSecretsEqual = (actual: string, expected: string): boolean =>
  timingSafeEqual(hash('sha256', actual, 'buffer'), hash('sha256', expected, 'buffer'));
