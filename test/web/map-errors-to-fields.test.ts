import { expect, it } from 'vitest';
import { mapErrorsToFields } from '../../web/forms/map-errors-to-fields.ts';

it('partitions an error detail into field errors and unmatched errors', () => {
  const detail =
    'url: required; shops.1: the list is empty; give null; settings.schedule: never fires; x, y: unknown field';
  expect(mapErrorsToFields(detail, ['url', 'shops', 'schedule', 'shop'])).toEqual({
    errors: { url: 'Required', shops: 'Entry 2: the list is empty; give null', schedule: 'Never fires' },
    rest: 'x, y: unknown field',
  });
});

it('returns a message without a field prefix in rest', () => {
  const detail = 'This shop has been added already.';
  expect(mapErrorsToFields(detail, ['shop'])).toEqual({ errors: {}, rest: detail });
});
