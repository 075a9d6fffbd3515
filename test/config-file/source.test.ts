import { expect, test } from 'vitest';
import { z } from 'zod';
import { formatConfig } from '../../src/config-file/export.ts';
import { buildConfigJsonSchema } from '../../src/config-file/json-schema.ts';
import { Entry } from '../../src/config-file/source/entry.ts';
import { MAX_FILE_BYTES, parseSource } from '../../src/config-file/source/parse-source.ts';
import { readProjectFile } from '../docs/manual.ts';

const parse = (text, environment = {}) => parseSource(Buffer.from(text), environment);
const readValue = (text, environment?, schema = z.unknown()) =>
  new Entry(parse(text, environment).root).parse(schema);

function listIssues(text, environment?) {
  try {
    return parse(text, environment).issues;
  } catch (error) {
    return error.issues;
  }
}

test.each([
  ['UTF-8 with a BOM', (text) => Buffer.from(`\ufeff${text}`)],
  ['UTF-16LE with a BOM', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['UTF-16BE with a BOM', (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
  ['Windows-1252', (text) => Buffer.from(text, 'latin1')],
])('reads %s with CRLF', (_encoding, encode) => {
  const bytes = encode('name: Café Müller\r\nbody: |\r\n  a\r\n  b\r\n');
  expect(readValue(bytes)).toEqual({ name: 'Café Müller', body: 'a\nb\n' });
});

test.each(['\u00a0', '\u202f', '\u3000'])('reads the Unicode space %j as syntax outside scalars', (space) => {
  const text =
    'template: \n  email: "{{data.email}}" # note\nshops:\n  - acme \n \nevents: [a, b]\nbody: | \n  a\n   b\n';
  expect(readValue(text.replaceAll(' ', space))).toEqual(readValue(text));
});

test('a no-break space stays in a quoted or block scalar, also through an export', () => {
  expect(readValue('a:\u00a0"x:\u00a0y"\nb: |\n  x\u00a0y\n')).toEqual({ a: 'x:\u00a0y', b: 'x\u00a0y\n' });
  const settings = { name: '\u00a0Café\u00a0: A\u200b', body: 'a\n\u3000b', label: '“A”' };
  const lines = formatConfig(new Map([['calls', [{ settings, secretReferences: {} }]]]), false);
  expect(readValue(lines.join('\n')).calls).toEqual([settings]);
});

test('unquoted text that resembles another type keeps its characters', () => {
  const schema = z.object({ name: z.string(), token: z.string(), size: z.number(), rest: z.unknown() });
  const text = 'name: 1.10\ntoken: 12e45\nsize: 5\nrest: [09:00, no, 01234, +15550100, 2027-01-04]';
  expect(readValue(text, {}, schema)).toEqual({
    name: '1.10',
    token: '12e45',
    size: 5,
    rest: ['09:00', 'no', '01234', '+15550100', '2027-01-04'],
  });
});

test("a filter's value keeps its characters", () => {
  expect(readValue('filter: [{ value: [100, 1.10, 12E3, 12345678901234567890] }]').filter).toEqual([
    { value: [100, '1.10', '12E3', '12345678901234567890'] },
  ]);
});

test('a variable is inserted as text after parsing, and $${ is a literal', () => {
  const text = 'a: ${VALUE}\nb: $${VALUE} ${{data.totalPrice}}';
  expect(readValue(text, { VALUE: 'x\nc: ${OTHER} $&' })).toEqual({
    a: 'x\nc: ${OTHER} $&',
    b: '${VALUE} ${{data.totalPrice}}',
  });
});

test('a variable becomes a number or a boolean only where the field is one', () => {
  const schema = z.object({ port: z.int(), paused: z.boolean(), password: z.string() });
  const text = 'port: ${NUMBER}\npaused: ${FLAG}\npassword: ${NUMBER}';
  expect(readValue(text, { NUMBER: '587', FLAG: 'false' }, schema)).toEqual({
    port: 587,
    paused: false,
    password: '587',
  });
  expect(() => readValue(text, { NUMBER: 'x', FLAG: 'false' }, schema)).toThrow('line 1: port');
});

test('own fields override merged ones, and an earlier merged mapping a later one', () => {
  const text = 'a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {x: 3, <<: [*a, *b]}';
  expect(readValue(text).c).toEqual({ x: 3, y: 1, z: 2 });
});

test.each([
  ['b: ${UNSET}', 'UNSET is not set'],
  ['b: ${EMPTY}', 'EMPTY is empty'],
  ['b: ${hunter2', 'expected a variable'],
  ['shops:', 'value is missing'],
  ['a: hunter2', 'duplicate of the field on line 1'],
  ['b: {{data.email}}', 'quote a value'],
  ['b: *hunter2', 'no earlier anchor'],
  ['b: &b [*b]', 'no earlier anchor'],
  ['b: !hunter2 x', 'tags are not supported'],
  ['b: "\\qhunter2"', 'invalid escape sequence'],
  ['b: hunter2: x', 'invalid YAML'],
  ['b: "\\0"', 'NUL'],
  ['b: hunter2\u00a0x', 'U+00A0'],
  ['b:\u200b x', 'invalid YAML'],
  ['b: “hunter2”', 'typographic quotation marks'],
  ['b: hunter2\u200b', 'U+200B'],
  [`b: ${'['.repeat(30)}${']'.repeat(30)}`, 'nesting depth'],
])('reports the line of %s without quoting it', (line, message) => {
  const issues = listIssues(`a: 1\n${line}\n`, { EMPTY: ' ' });
  expect(issues).toEqual([{ line: 2, message: expect.stringContaining(message) }]);
  expect(issues[0].message).not.toContain('hunter2');
});

test('alias expansion and file size are bounded', () => {
  const levels = Array.from(
    { length: 12 },
    (_, level) => `a${level + 1}: &a${level + 1} [${`*a${level},`.repeat(9)}]`,
  );
  expect(listIssues(['a0: &a0 text', ...levels].join('\n'))[0].message).toContain('aliases expand');
  expect(() => parse(Buffer.alloc(MAX_FILE_BYTES + 1))).toThrow('size exceeds');
});

test('tidemark.schema.json is the output of `tidemark config schema`', () => {
  expect(JSON.parse(readProjectFile('tidemark.schema.json'))).toEqual(buildConfigJsonSchema());
});
