import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { createTestDatabase } from '../support/database.ts';
import { createCliRunner, createTempDirectory, spawnTidemark } from './command.ts';

test('serve owns its port from startup until a graceful shutdown on SIGTERM and SIGINT', async () => {
  const cwd = createTempDirectory();
  const DATABASE_URL = await createTestDatabase();
  const keySetting = { TIDEMARK_ENCRYPTION_KEY: randomBytes(32).toString('base64') };
  writeFileSync(
    join(cwd, '.env'),
    `PORT=0\nDATABASE_URL=${DATABASE_URL}\nTIDEMARK_ADMIN_TOKEN= \nLOG_LEVEL=warn`,
  );
  const { child, waitForOutput, exitResult } = spawnTidemark(['serve'], { cwd, env: keySetting });
  const [url, port] = await waitForOutput(/http:\/\/127\.0\.0\.1:(\d+)/);
  await waitForOutput(new RegExp(`${url}/sign-in#\\S+`));
  const [, tokenFile] = await waitForOutput(/admin token is in (.+)\n/);
  const token = readFileSync(tokenFile, 'utf8').trim();
  const response = await fetch(`${url}/api/v1/shops`, { headers: { authorization: `Bearer ${token}` } });
  expect(response.status).toBe(200);
  if (process.platform === 'linux')
    expect(readFileSync(`/proc/${child.pid}/cmdline`, 'utf8')).toContain('--max-semi-space-size=16');

  const secondCli = createCliRunner({
    ...keySetting,
    PORT: port,
    DATABASE_URL,
    TIDEMARK_DATA_DIR: dirname(tokenFile),
  });
  const { stderr } = await secondCli.run(['serve'], { code: 3 });
  expect(stderr).toMatch(/^tidemark: Cannot listen .* Set PORT .*\n$/);

  child.kill('SIGTERM');
  child.kill('SIGINT');
  const result = await exitResult;
  expect(result.code).toBe(0);
  expect(result.stderr).toMatch(/^Warning: .env line 4 .* Did you mean TIDEMARK_LOG_LEVEL\?$/m);
  expect(result.stdout + result.stderr).not.toContain(token);
});

test('--help exits with code 0 if stdout is closed', async () => {
  const help = spawnTidemark(['--help']);
  help.child.stdout.destroy();
  expect(await help.exitResult).toMatchObject({ code: 0, stderr: '' });
});

test('--json prints a usage error as JSON', async () => {
  const { code, stdout } = await spawnTidemark(['shops', 'ad', '--json']).exitResult;
  expect(code).toBe(2);
  expect(JSON.parse(stdout)).toEqual({
    error: { code: 'usage', message: expect.stringMatching(/unknown command 'ad'.*add/) },
  });
});
