import {
  createCipheriv,
  createDecipheriv,
  createHmac,
  createSecretKey,
  type KeyObject,
  randomBytes,
} from 'node:crypto';
import { decodePlaintext, getDecodedByteLength } from './payload-compression.ts';

export type Ciphertext = Uint8Array<ArrayBuffer>;

// Layout of an encrypted value: key id, nonce, ciphertext, authentication tag.
export const ID_BYTES = 4;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const HEADER_BYTES = ID_BYTES + NONCE_BYTES;

const computeKeyId = (key: Buffer): string =>
  createHmac('sha256', key).update('tidemark key id').digest().toString('hex', 0, ID_BYTES);

/** Encrypts with AES-256-GCM using the first key, and decrypts with any of its keys. */
export class Keyring {
  readonly currentId: string;
  readonly #current: KeyObject;
  readonly #keys: Map<string, KeyObject>;

  #unusedNonces = Buffer.alloc(0);

  constructor(keys: [Buffer, ...Buffer[]]) {
    this.currentId = computeKeyId(keys[0]);
    this.#current = createSecretKey(keys[0]);
    this.#keys = new Map(keys.map((key) => [computeKeyId(key), createSecretKey(key)]));
  }

  get ids(): string[] {
    return [...this.#keys.keys()];
  }

  encrypt(plaintext: string | Uint8Array): Ciphertext {
    const nonce = this.#getNextNonce();
    const cipher = createCipheriv('aes-256-gcm', this.#current, nonce);
    const body = cipher.update(plaintext);
    cipher.final();
    // Not from the shared pool: a ciphertext that waits for its transaction would retain the pool's whole slab.
    const ciphertext = Buffer.allocUnsafeSlow(HEADER_BYTES + body.length + TAG_BYTES);
    ciphertext.write(this.currentId, 'hex');
    ciphertext.set(nonce, ID_BYTES);
    ciphertext.set(body, HEADER_BYTES);
    ciphertext.set(cipher.getAuthTag(), HEADER_BYTES + body.length);
    return ciphertext;
  }

  /** Returns the text, decompressed if it was stored compressed. */
  decrypt(ciphertext: Uint8Array): string {
    return decodePlaintext(this.#decryptBytes(ciphertext));
  }

  /** Returns the UTF-8 length of the text that `decrypt` returns. */
  getTextByteLength(ciphertext: Uint8Array): number {
    return getDecodedByteLength(this.#decryptBytes(ciphertext));
  }

  /** Encrypts the same bytes with the current key, so that a compressed value stays compressed. */
  reencrypt(ciphertext: Uint8Array): Ciphertext {
    return this.encrypt(this.#decryptBytes(ciphertext));
  }

  #decryptBytes(ciphertext: Uint8Array): Buffer {
    const bytes = Buffer.from(ciphertext.buffer, ciphertext.byteOffset, ciphertext.byteLength);
    const keyId = bytes.toString('hex', 0, ID_BYTES);
    const key = this.#keys.get(keyId);
    if (!key)
      throw new Error(
        `Cannot decrypt: the value is encrypted with key ${keyId}, which this process does not have`,
      );
    const decipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(ID_BYTES, HEADER_BYTES), {
      authTagLength: TAG_BYTES,
    });
    decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
    const plaintext = decipher.update(bytes.subarray(HEADER_BYTES, -TAG_BYTES));
    decipher.final();
    return plaintext;
  }

  /**
   * Returns a nonce from a preallocated batch, because one `randomBytes` call costs as much as encrypting a record.
   */
  #getNextNonce(): Buffer {
    if (this.#unusedNonces.length === 0) this.#unusedNonces = randomBytes(256 * NONCE_BYTES);
    const nonce = this.#unusedNonces.subarray(0, NONCE_BYTES);
    this.#unusedNonces = this.#unusedNonces.subarray(NONCE_BYTES);
    return nonce;
  }
}
