import { expect, test } from 'vitest';
import { parseExactJson } from '../../src/platform/exact-json.ts';

test('parseExactJson preserves the numbers that a double would round', () => {
  const text = '{"id":12345678901234567890,"rate":0.12345678901234567891,"count":1000000000000000}';
  expect(JSON.stringify(parseExactJson(text))).toBe(text);
  expect(parseExactJson(text)).toMatchObject({ count: 1e15 });
});
