import { randomBytes } from 'node:crypto';
import type { EncryptionService } from '../platform/crypto/encryption-service.ts';

export const generateToken = (): string => randomBytes(32).toString('base64url');

/** Returns a keyed hash of `token`, so that a database dump does not allow brute-forcing a weak admin token. */
export const hashToken = (encryption: EncryptionService, token: string): Uint8Array<ArrayBuffer> =>
  new Uint8Array(encryption.hash(`token ${token}`));
