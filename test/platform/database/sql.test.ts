import * as fc from 'fast-check';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { toSqlArray } from '../../../src/platform/database/sql.ts';
import { createTestDatabase } from '../../support/database.ts';

test('an array literal round-trips arbitrary strings through PostgreSQL', async () => {
  const client = new pg.Client(await createTestDatabase());
  await client.connect();
  onTestFinished(() => client.end());
  const text = fc.string({ unit: fc.constantFrom('"', '\\', ',', '{', '}', ' ', '\n', "'", 'NULL', '🎁') });
  await fc.assert(
    fc.asyncProperty(fc.array(fc.option(text)), async (values) => {
      const { rows } = await client.query('SELECT to_json($1::text[]) AS list', [toSqlArray(values)]);
      expect(rows[0].list).toEqual(values);
    }),
    { seed: 815, numRuns: 100 },
  );
});
