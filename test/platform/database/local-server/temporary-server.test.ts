import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { startTemporaryPostgres } from '../../../../src/platform/database/local-server/temporary-server.ts';
import { queryScalar } from './query.ts';

test('committed rows survive a restart and a crash, except in unlogged tables after the crash', async () => {
  const server = await startTemporaryPostgres(pino({ level: 'silent' }));
  onTestFinished(() => server.release());
  const countRows = () =>
    queryScalar(server.url, 'SELECT ARRAY[(SELECT count(*) FROM kept), (SELECT count(*) FROM lost)]::int[]');
  const expectDown = () => expect(queryScalar(server.url, 'SELECT 1')).rejects.toThrow();
  await queryScalar(server.url, 'CREATE TABLE kept AS SELECT 1');
  await queryScalar(server.url, 'CREATE UNLOGGED TABLE lost AS SELECT 1');

  await server.restart(expectDown);
  expect(await countRows()).toEqual([1, 1]);

  await server.crash(expectDown);
  expect(await countRows()).toEqual([1, 0]);
}, 60_000);
