import { mkdirSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readSettings } from '../../src/cli/settings.ts';
import { loadConfig } from '../../src/platform/config/config.ts';
import { createTempDirectory } from './command.ts';

const VARIABLE_NAME = 'TIDEMARK_CRON_TOKEN';

function readEnvFile(file, processEnv = {}) {
  const path = join(createTempDirectory(), '.env');
  writeFileSync(path, file);
  const warnings = [];
  return { values: readSettings((message) => warnings.push(message), path, processEnv), warnings };
}

const ENV_FILE_TEXT = `# a comment\r\nexport ${VARIABLE_NAME}="é # two"\r\nPORT = '1'\r`;

test.each([
  ['UTF-8', Buffer.from(ENV_FILE_TEXT)],
  ['UTF-8 with a BOM', Buffer.from(`\ufeff${ENV_FILE_TEXT}`)],
  ['UTF-16', Buffer.from(`\ufeff${ENV_FILE_TEXT}`, 'utf16le')],
  ['UTF-16 without a BOM', Buffer.from(ENV_FILE_TEXT, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\ufeff${ENV_FILE_TEXT}`, 'utf16le').swap16()],
])('decodes a .env file in %s', (_, bytes) => {
  expect(readEnvFile(bytes)).toEqual({ values: { [VARIABLE_NAME]: 'é # two', PORT: '1' }, warnings: [] });
});

test.each([
  ['X= ', ''],
  ['X= # not yet', ''],
  ['X=s3cret # ours', 's3cret'],
  ['X: s3cret', 's3cret'],
  ['set X=s3cret', 's3cret'],
  ['$env:X = "s3cret"', 's3cret'],
  ['\u00a0X=“s3#cret”\u200b', 's3#cret'],
  ['X="s3\\"cret" # "ours"', 's3"cret'],
  ['X="C:\\new\\"', 'C:\\new\\'],
  ['X="a,\n b"', 'a,\n b'],
  ['X=pa$word==', 'pa$word=='],
  ["X='${USER}$(id)'", '${USER}$(id)'],
  ['X="\\$USER-$USER-${NONE:-x}"', '$USER-jo-x'],
  ['BASE=s3\nX=${BASE}cret', 's3cret'],
  ['POSTGRES_PASSWORD=other\nX=s3cret', 's3cret'],
])('parses %j without consuming the next line', (text, value) => {
  const { values, warnings } = readEnvFile(`${text.replace('X', VARIABLE_NAME)}\nPORT="1"\n`, { USER: 'jo' });
  expect([values[VARIABLE_NAME], values.PORT, warnings]).toEqual([value, '1', []]);
});

test.each([
  ['X=s3#cret', 's3#cret', /line 1: TIDEMARK_CRON_TOKEN has a #/],
  ['X= #s3cret', '', /read as empty/],
  ['X==s3cret', '=s3cret', /second =/],
  ['X=s3cret;', 's3cret;', /ends in a semicolon/],
  ['X=s3cret // ours', 's3cret // ours', /comment starts with #/],
  ['X=s3$CRET', 's3$CRET', /variable that is not set/],
  ['X=`cat s3cret`', 'cat s3cret', /No command is run/],
  ['X=s3cret\nX=', '', /line 2: .* replaces the one on line 1/],
  ['X=\ns3cret', '', /line 2 is ignored/],
  ['X=\ns3cretS3cret=', '', /line 2 sets nothing/],
  ['TIDEMARK_CRON_TOKNE=s3cret', undefined, /TIDEMARK_CRON_TOKNE is not .* mean TIDEMARK_CRON_TOKEN\?/],
  ['cron_token=s3cret', undefined, /mean TIDEMARK_CRON_TOKEN\?/],
  ['TIDEMARK_PORT=1', undefined, /mean PORT\?/],
  ['ALL_PROXY=s3cret', undefined, /ALL_PROXY is not a setting of Tidemark\.$/],
])('warns about %j without printing the value', (text, value, warning) => {
  const { values, warnings } = readEnvFile(text.replaceAll(/^X/gm, VARIABLE_NAME));
  expect([values[VARIABLE_NAME], warnings]).toEqual([value, [expect.stringMatching(warning)]]);
  expect(warnings[0]).not.toMatch(/cret/i);
});

test.each([
  ['X="s3cret', /quotation mark/],
  ['X="s3"cret', /quotation mark/],
  ['X="s3cret\nTIDEMARK_HOST=a"', /runs into another setting/],
  ['X=s3cret PORT=1', /runs into another setting/],
  ['X=s3cretTIDEMARK_HOST=a', /runs into another setting/],
  ['X=$(cat s3cret)', /command/],
  ['X=${S3CRET}', /not set/],
  ['X=s3crét', /UTF-8/],
  ['X s3cret', /NAME=value/],
])('rejects %j with the line number and variable name', (text, cause) => {
  const readInvalidFile = () => readEnvFile(Buffer.from(text.replace('X', VARIABLE_NAME), 'latin1'));
  expect(readInvalidFile).toThrow(cause);
  expect(readInvalidFile).toThrow(/^(?!.*cret).*line 1: TIDEMARK_CRON_TOKEN /i);
});

test('prefers the process environment over .env, with warnings for overridden and misspelled variables', () => {
  const processEnv = {
    PORT: '2',
    TIDEMARK_HOST: 'a',
    TIDEMARK_RETENTION_DAY: '7',
    TIDEMARK_SERVICE_HOST: 'b',
  };
  expect(readEnvFile('PORT=1\nTIDEMARK_HOST=a', processEnv)).toEqual({
    values: processEnv,
    warnings: [
      expect.stringMatching(/^TIDEMARK_RETENTION_DAY in the environment .* TIDEMARK_RETENTION_DAYS\?/),
      '.env line 1: PORT is ignored, because the environment sets it too.',
    ],
  });
});

test('expands ~ in TIDEMARK_DATA_DIR', () => {
  expect(readEnvFile('TIDEMARK_DATA_DIR=~/tm').values.TIDEMARK_DATA_DIR).toBe(`${homedir()}/tm`);
});

test('expands variables in TIDEMARK_DATA_DIR unless the literal path exists', () => {
  const literalPath = join(createTempDirectory(), '$USER');
  const readDataDirectory = () => readEnvFile(`TIDEMARK_DATA_DIR=${literalPath}`, { USER: 'jo' });
  expect(readDataDirectory().values.TIDEMARK_DATA_DIR).toMatch(/jo$/);
  mkdirSync(literalPath);
  expect(readDataDirectory()).toMatchObject({
    values: { TIDEMARK_DATA_DIR: literalPath },
    warnings: [expect.stringContaining('exists and is used')],
  });
});

test('rejects a .env file with mixed encodings', () => {
  const mixedEncodingBytes = Buffer.concat([
    Buffer.from('PORT=1\n'),
    Buffer.from(`${VARIABLE_NAME}=a`, 'utf16le'),
  ]);
  expect(() => readEnvFile(mixedEncodingBytes)).toThrow(/one encoding/);
});

test('rejects a DATABASE_URL whose password contains an unescaped #', () => {
  expect(() => loadConfig({ DATABASE_URL: 'postgresql://jo:12#34@db/tm' })).toThrow(/DATABASE_URL: .*%23/);
});

const PROXY_ENV_FILE = 'https_proxy=file.test:1\nNO_PROXY=a.test, b.test';

test('reads lowercase and uppercase proxy variables from .env', () => {
  expect(readEnvFile(PROXY_ENV_FILE).warnings).toEqual([]);
  expect(loadConfig(readEnvFile(PROXY_ENV_FILE).values).proxies).toMatchObject({
    https: { port: 1 },
    noProxy: { length: 2 },
  });
});

test('prefers HTTPS_PROXY in the environment over https_proxy in .env', () => {
  const { values, warnings } = readEnvFile(PROXY_ENV_FILE, { HTTPS_PROXY: 'real.test:2' });
  expect(loadConfig(values).proxies.https.port).toBe(2);
  expect(warnings).toEqual([expect.stringContaining('https_proxy is ignored')]);
});

test('warns that NODE_EXTRA_CA_CERTS must be set in the environment, not in .env', () => {
  expect(readEnvFile('NODE_EXTRA_CA_CERTS=ca.pem').warnings).toEqual([
    expect.stringContaining('Set it in the environment'),
  ]);
});
