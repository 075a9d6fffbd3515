import { hash } from 'node:crypto';

const BLOCK_BYTES = 64;
const DIGEST_BYTES = 32;

/**
 * Returns an HMAC-SHA256 (RFC 2104) function built on two one-shot hashes. `createHmac` produces the same digest,
 * but allocates a native object per call, and collecting those costs more than the hashing.
 */
export function createHmacFunction(key: Buffer): (text: string) => Buffer {
  const block = Buffer.concat([key.length > BLOCK_BYTES ? hash('sha256', key, 'buffer') : key], BLOCK_BYTES);
  const innerPad = block.map((byte) => byte ^ 0x36);
  const outer = Buffer.concat([block.map((byte) => byte ^ 0x5c)], BLOCK_BYTES + DIGEST_BYTES);
  return (text) => {
    const inner = Buffer.allocUnsafe(BLOCK_BYTES + Buffer.byteLength(text));
    inner.set(innerPad);
    inner.write(text, BLOCK_BYTES);
    outer.write(hash('sha256', inner, 'binary'), BLOCK_BYTES, 'binary');
    return Buffer.from(hash('sha256', outer, 'binary'), 'binary');
  };
}
