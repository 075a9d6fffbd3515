import { expect, test } from 'vitest';
import { fieldsInput } from '../../src/destinations/providers/crm/fields.ts';
import { createSampleEvent } from '../../src/destinations/sample-event.ts';
import { listChoices } from '../../src/destinations/transforms/choices.ts';
import { compileFilter, filterInput } from '../../src/destinations/transforms/filter.ts';
import { findEventField, getValueAtPath } from '../../src/destinations/transforms/paths.ts';
import { compileTemplate, templateInput } from '../../src/destinations/transforms/template.ts';
import { RECORD_EVENT_TYPES } from '../../src/events/event.ts';
import { parseInput } from '../../src/platform/parse-input.ts';

function buildEvent(data, type = 'order.created') {
  const sample = createSampleEvent(type, new Date('2027-01-04T09:00:00Z'));
  return { ...sample, data: { ...sample.data, ...data } };
}

const listLeafPaths = (value, path = []) =>
  typeof value === 'object' && value !== null
    ? Object.entries(value).flatMap(([key, part]) => listLeafPaths(part, [...path, key]))
    : [path.join('.')];

test('every value of every record event type has a valid path', () => {
  for (const type of RECORD_EVENT_TYPES)
    for (const path of listLeafPaths(buildEvent({}, type)))
      expect(findEventField(path)?.events, path).toContain(type);
});

test('lists each field with its type and event types', () => {
  const { data } = listChoices();
  expect(data).toContainEqual(expect.objectContaining({ path: 'data.lineItems.*.price', type: 'money' }));
  expect(data).toContainEqual(
    expect.objectContaining({ path: 'data.orders.count', events: ['shop.digest'] }),
  );
  expect(findEventField('data.refund.amount').events).toEqual(['order.refunded']);
});

test('every preset filter is valid', () => {
  for (const { rules } of listChoices().usualFilters) expect(parseInput(filterInput, rules)).toEqual(rules);
});

test.each([
  'data.totalPrise',
  'data.constructor',
  '__proto__',
  'data.tags.length',
  'data.email.0',
  'data.lineItems.sku',
  'data.lineItems.-1.sku',
  'data..id',
])('rejects the unknown path %s', (path) => {
  expect(() => parseInput(filterInput, [{ path, op: 'present' }])).toThrow(`unknown event path "${path}"`);
  expect(() => parseInput(templateInput, { a: [`x {{${path}}}`] })).toThrow(`unknown event path "${path}"`);
  expect(() => parseInput(fieldsInput, { a: path })).toThrow(`unknown event path "${path}"`);
});

test('a path resolves only own properties of the event', () => {
  const event = buildEvent({ metafields: { custom: { size: 'L' } } });
  expect(getValueAtPath(event, 'data.metafields.custom.size')).toBe('L');
  expect(getValueAtPath(event, 'data.metafields.constructor.name')).toBeNull();
});

test('rejects an order field mapping with a path that only checkouts have', () => {
  expect(() => parseInput(fieldsInput, { 'order.url': 'data.recoveryUrl' })).toThrow('no order has');
});

const LINE_ITEMS = [
  { sku: 'A-1', title: 'Red Shirt', price: '9.00', quantity: 2 },
  { sku: null, title: 'Hat', price: '120.00', quantity: 10 },
];

test.each([
  ['totalPrice', '100.00', 'gte', 100, true],
  ['totalPrice', '99.999', 'gte', 100, false],
  ['totalPrice', '9.00', 'lt', '100', true],
  ['totalPrice', '100.10', 'eq', 100.1, true],
  ['totalPrice', '100.00', 'gt', 100, false],
  ['totalPrice', '-0.50', 'lte', '-0.5', true],
  ['totalPrice', '9007199254740993.01', 'gt', '9007199254740993', true],
  ['totalPrice', '5.00', 'in', [4, 5], true],
  ['totalTax', null, 'lt', 1, false],
  ['totalTax', null, 'ne', 1, true],
  ['createdAt', '2027-01-04T09:00:00Z', 'gt', '2027-01-04T09:30:00+01:00', true],
  ['currency', 'USD', 'notIn', ['EUR', 'USD'], false],
  ['id', '007', 'eq', 7, false],
  ['email', 'Ada@Example.com', 'contains', '@example.', true],
  ['email', 'ada@example.com', 'contains', '.*', false],
  ['email', '', 'present', undefined, false],
  ['test', false, 'present', undefined, true],
  ['tags', [], 'absent', undefined, true],
  ['tags', ['VIP'], 'contains', 'vip', true],
  ['tags', ['not-vip'], 'contains', 'vip', false],
  ['tags', ['new', 'staff'], 'notIn', ['staff'], false],
  ['lineItems.*.title', LINE_ITEMS, 'contains', 'shirt', true],
  ['lineItems.*.price', LINE_ITEMS, 'gte', 100, true],
  ['lineItems.0.quantity', LINE_ITEMS, 'gt', 9, false],
  ['lineItems.5.sku', LINE_ITEMS, 'absent', undefined, true],
  ['customer.email', null, 'absent', undefined, true],
  ['emailMarketing', undefined, 'eq', 'subscribed', true],
])('for an order with %s = %j, the rule "%s %j" evaluates to %s', (path, stored, op, value, expected) => {
  const filter = compileFilter(parseInput(filterInput, [{ path: `data.${path}`, op, value }]));
  expect(filter(buildEvent({ [path.split('.')[0]]: stored })) === null).toBe(expected);
});

test('the skip reason names the first failing rule with free-text values omitted', () => {
  const filter = compileFilter([
    { path: 'data.email', op: 'ne', value: 'ada@example.com' },
    { path: 'data.totalPrice', op: 'gte', value: 100 },
  ]);
  expect(filter(buildEvent({ email: 'ada@example.com' }))).toBe('filtered out by rule 1: data.email ne …');
  expect(filter(buildEvent({}))).toBe('filtered out by rule 2: data.totalPrice gte 100');
});

test.each([
  [{ path: 'totalPrice', op: 'present' }, 'did you mean data.totalPrice?'],
  [{ path: 'data.totalPrice', op: 'gte', value: 'much' }, 'expected a number'],
  [{ path: 'data.totalPrice', op: 'gte' }, '0.value: required'],
  [
    { path: 'data.email', op: 'gt', value: 'a' },
    'operator gt is not valid for data.email; expected one of eq, ne, in, notIn, contains, present',
  ],
  [{ path: 'data.email', op: 'eq', value: ['a'] }, 'not a list'],
  [{ path: 'data.email', op: 'eq', value: 'a'.repeat(201) }, 'limit of 200 characters'],
  [{ path: 'data.email', op: 'in', value: Array(101).fill('a') }, 'a list of 1 to 100'],
  [{ path: 'data.test', op: 'eq', value: 'false' }, 'expected true or false'],
  [{ path: 'data.createdAt', op: 'gt', value: 'Monday' }, 'ISO 8601'],
  [{ path: 'data.emailMarketing', op: 'eq', value: 'yes' }, 'expected one of subscribed'],
])('rejects an invalid rule (%#)', (rule, expectedError) => {
  expect(() => parseInput(filterInput, [rule])).toThrow(expectedError);
});

test('a template substitutes values literally and preserves their JSON types', () => {
  const note = '"}, {{data.email}} $& \\ \n';
  const template = JSON.parse(`{
    "__proto__": "{{ data.lineItems.0.quantity }}", "fixed": [1, true, null, {}], "note": "{{data.note}}",
    "text": "\\"{{data.note}}\\" of {{data.tags}}{{data.recoveryUrl}}", "skus": "{{data.lineItems.*.sku}}",
    "none": "{{data.lineItems.7.sku}}", "total": "{{data.totalPrice}}"}`);
  const render = compileTemplate(parseInput(templateInput, template));
  const body = JSON.parse(
    render(buildEvent({ note, lineItems: LINE_ITEMS, tags: ['a', 'b'], totalPrice: '1.10' })),
  );
  expect(Object.entries(body)).toEqual([
    ['__proto__', 2],
    ['fixed', [1, true, null, {}]],
    ['note', note],
    ['text', `"${note}" of a, b`],
    ['skus', ['A-1', null]],
    ['none', null],
    ['total', '1.10'],
  ]);
});

test('rejects a template that exceeds a limit', () => {
  const buildNestedArray = (levels) => JSON.parse('['.repeat(levels) + ']'.repeat(levels));
  const expectTemplateError = (template, expectedError) =>
    expect(() => parseInput(templateInput, template)).toThrow(expectedError);
  expect(parseInput(templateInput, buildNestedArray(10))).toEqual(buildNestedArray(10));
  expectTemplateError(buildNestedArray(11), 'limit of 10 levels');
  expectTemplateError(buildNestedArray(100_000), 'limit of 10 levels');
  expectTemplateError(['x'.repeat(20_000)], 'limit of 20000 characters');
  expectTemplateError(Array(201).fill('{{id}}'), 'limit of 200 paths');
});

test('rejects a template with invalid syntax', () => {
  const expectTemplateError = (template, expectedError) =>
    expect(() => parseInput(templateInput, template)).toThrow(expectedError);
  expectTemplateError({ a: '{{id} ' }, 'not closed');
  expectTemplateError({ '{{id}}': 1 }, 'not in a key');
  expectTemplateError('{"a": "{{id}}"}', 'expected a JSON object');
});

test('rejects a filter with more than 30 rules', () => {
  expect(() => parseInput(filterInput, Array(31).fill({ path: 'id', op: 'present' }))).toThrow('30 rules');
});

test('rejects a field mapping with more than 50 fields', () => {
  expect(() => parseInput(fieldsInput, { ...Array(51).fill('id') })).toThrow('50 fields');
});
