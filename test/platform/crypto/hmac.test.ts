import { createHmac } from 'node:crypto';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { createHmacFunction } from '../../../src/platform/crypto/hmac.ts';

test('returns the same digest as createHmac from node:crypto', async () => {
  const texts = fc.array(
    fc.string({ unit: fc.constantFrom('a', 'é', '🎁', '\0', '\ud83d'), maxLength: 300, size: 'max' }),
    { maxLength: 3 },
  );
  await fc.assert(
    fc.property(fc.uint8Array({ maxLength: 130, size: 'max' }), texts, (key, messages) => {
      const expected = messages.map((text) => createHmac('sha256', key).update(text).digest());
      expect(messages.map(createHmacFunction(Buffer.from(key)))).toEqual(expected);
    }),
    { seed: 2104, numRuns: 200 },
  );
});
