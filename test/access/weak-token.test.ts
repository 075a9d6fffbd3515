import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { AdminTokenCheck, TokenRateLimitError } from '../../src/access/admin-token-check.ts';
import { isWeakToken } from '../../src/access/weak-token.ts';

test.each([
  'admin',
  'x7Kp2qLm',
  'Password123456789!',
  'tidemark-admin-token-change-me',
  'AcmeAgencySummer2027',
  'a'.repeat(64),
  '0123456789abcdef0123456789abcdef',
  '<your-admin-token-here>',
])('classifies %s as weak', (token) => {
  expect(isWeakToken(token)).toBe(true);
});

test('does not classify random 16-byte and 24-byte tokens as weak', () => {
  const tokens = Array.from({ length: 2000 }, (_, seed) => {
    const bytes = createHash('sha256').update(String(seed)).digest();
    return [bytes.toString('hex', 0, 16), bytes.toString('base64url', 0, 24)];
  });
  expect(tokens.flat().filter(isWeakToken)).toEqual([]);
});

test('only distinct invalid tokens count toward the rate limit', () => {
  const check = new AdminTokenCheck('admin', { now: () => new Date(0) });
  for (let count = 0; count < 200; count++) expect(check.verifyToken('old', 'proxy')).toBe(false);
  expect(check.verifyToken('admin', 'proxy')).toBe(true);
  for (let count = 0; count < 9; count++) check.verifyToken(`guess ${count}`, 'proxy');
  expect(() => check.verifyToken('admin', 'proxy')).toThrow(TokenRateLimitError);
});
