import { hash } from 'node:crypto';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { Keyring } from '../../../src/platform/crypto/keyring.ts';
import { compressPayload, DICTIONARY } from '../../../src/platform/crypto/payload-compression.ts';

const [OLD_KEY, NEW_KEY] = [Buffer.alloc(32, 1), Buffer.alloc(32, 2)];
const keyring = new Keyring([OLD_KEY]);

// Do not edit these: they represent the payloads of existing installations.
const STORED_TEXT =
  '{"id":"1","name":"#1001","email":"zoë@example.com","financialStatus":"paid","fulfillmentStatus":"unfulfilled"}';
const STORED_CIPHERTEXT = Buffer.from(
  'tTT8HUPm9FNId6LGaFj9KzaU6RffGs8uA8KGgIsjKfR/QoDrfmBsvkpe3yYESU8Et7lDhJaDqSxi2QiMx6dksWvadHmQOFTnWi6ruHKAN4aimFrE9Ho=',
  'base64',
);
const DICTIONARY_SHA256 = '4ce23de69ce47615c9d94e9b800bfb2e74cb8d73f0e6daf34e1df80719a3d4b2';

test('decrypts a stored compressed payload', () => {
  expect(keyring.decrypt(STORED_CIPHERTEXT)).toBe(STORED_TEXT);
});

test('the dictionary has the bytes that stored payloads refer to', () => {
  expect(hash('sha256', DICTIONARY)).toBe(DICTIONARY_SHA256);
});

test('returns the text and byte length of a compressed and of an uncompressed value', async () => {
  const texts = fc
    .tuple(fc.string({ unit: 'binary' }), fc.nat(3000))
    .map(([text, count]) => text.repeat(count));
  await fc.assert(
    fc.property(texts, (text) => {
      for (const ciphertext of [keyring.encrypt(text), keyring.encrypt(compressPayload(text))]) {
        expect(keyring.decrypt(ciphertext)).toBe(text);
        expect(keyring.getTextByteLength(ciphertext)).toBe(Buffer.byteLength(text));
      }
    }),
    { examples: [[''], ['ÿ']] },
  );
});

test('a payload stays compressed when it is re-encrypted with another key', () => {
  const ciphertext = new Keyring([NEW_KEY, OLD_KEY]).reencrypt(STORED_CIPHERTEXT);
  expect(ciphertext).toHaveLength(STORED_CIPHERTEXT.length);
  expect(new Keyring([NEW_KEY]).decrypt(ciphertext)).toBe(STORED_TEXT);
});
