// Key rotation and restore write all tables generically, by names from the catalog, so they match no pattern here.
import { globSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readProjectFile, ROOT } from '../docs/manual.ts';

/** `owner` is the prefix of the paths that may write `table`. */
const TABLE_OWNERS = [
  { model: 'Delivery', table: 'deliveries', owner: 'src/delivery/repository/' },
  { model: 'DeliveryAttempt', table: 'delivery_attempts', owner: 'src/delivery/repository/' },
  { model: 'Shop', table: 'shops', owner: 'src/shops/repository' },
  { model: 'Run', table: 'runs', owner: 'src/sync/runs/repository/' },
];

const WRITE_METHOD = '(create|update|upsert|delete|connectOrCreate)(Many)?(AndReturn)?';
const COMMENT_LINE = /^\s*(\/\/|\/?\*).*/gm;
const SCHEMA = globSync('prisma/schema/*.prisma', { cwd: ROOT }).map(readProjectFile).join('\n');
const SOURCES = globSync('src/!(generated|simulator)/**/*.ts', { cwd: ROOT })
  .concat('src/app.ts')
  .map((path) => ({ path, text: readProjectFile(path).replace(COMMENT_LINE, '') }));

/** Builds a pattern for a Prisma write, a nested write through a relation, and a raw SQL write. */
function buildWritePattern({ model, table }: { model: string; table: string }): RegExp {
  const delegate = model[0].toLowerCase() + model.slice(1);
  const relationMatches = SCHEMA.matchAll(new RegExp(`^ +(\\w+) +${model}\\b`, 'gm'));
  const relations = [...relationMatches].map(([, name]) => name).join('|');
  return new RegExp(
    [
      `\\.${delegate}\\s*\\.${WRITE_METHOD}\\b`,
      `\\b(${relations}):\\s*\\{\\s*${WRITE_METHOD}\\s*[:,}]`,
      `\\b(UPDATE|(INSERT|MERGE)\\s+INTO|DELETE\\s+FROM|TRUNCATE(\\s+TABLE)?)\\s+(ONLY\\s+)?"?${table}\\b`,
    ].join('|'),
  );
}

test.each(TABLE_OWNERS)('only $owner writes $table', (entry) => {
  const pattern = buildWritePattern(entry);
  const writers = SOURCES.filter(({ text }) => pattern.test(text)).map(({ path }) => path);
  expect(writers.length).toBeGreaterThan(0);
  expect(writers.filter((path) => !path.startsWith(entry.owner))).toEqual([]);
});

test.each([
  ['tx.shop.updateManyAndReturn({ where })', true],
  ['await db.shop\n  .delete({ where })', true],
  ['tx.stream.update({ data: { shop: { update: { paused } } } })', true],
  ['sql`WITH moved AS (UPDATE\n  shops SET paused = true)`', true],
  ['sql`DELETE FROM shops WHERE id = 1`', true],
  ['sql`SELECT FROM shops FOR NO KEY UPDATE`', false],
  ['tx.shopRemoval.create({ data: { shop: { connect: { id } } } })', false],
])('the write pattern for shops, applied to %j, returns %s', (source, isWrite) => {
  expect(buildWritePattern({ model: 'Shop', table: 'shops' }).test(source)).toBe(isWrite);
});
