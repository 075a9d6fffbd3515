import { setImmediate } from 'node:timers/promises';
import { strToU8, zipSync } from 'fflate';
import { describe, expect, test } from 'vitest';
import { readShopSheet } from '../../../src/shops/import/read-sheet.ts';
import { readWithoutBlocking } from '../../../src/shops/import/read-without-blocking.ts';
import { SheetError } from '../../../src/shops/import/records.ts';

const TOKEN = `shpat_${'ab12'.repeat(8)}`;
const CSV = `domain,accessToken\nacme,${TOKEN}\n`;
const parseSheet = (file, options?) => readShopSheet(Buffer.from(file), options);
const parseCell = (column, cell) => parseSheet(`domain;${column}\nacme;${cell}`);

describe('file parsing', () => {
  test.each([
    ['with a BOM', `\ufeff${CSV}`, 2],
    ['in UTF-16 with a BOM', Buffer.from(`\ufeff${CSV}`, 'utf16le'), 2],
    ['in UTF-16LE', Buffer.from(CSV, 'utf16le'), 2],
    ['in UTF-16BE', Buffer.from(CSV, 'utf16le').swap16(), 2],
    ['in Windows-1252', Buffer.from(`L\xe4den\n${CSV.replace('acme', 'acme\xa0')}`, 'latin1'), 3],
    ['with sep=', `sep=;\r\nShop;Token\r\nacme;${TOKEN}`, 3],
    ['with tabs and CR', `Store URL\tapi\taccess_token\r\radmin.shopify.com/store/acme\t\t${TOKEN}\r`, 3],
    ['with titles', `Shop,,\n"Our shops;\r\nall, of them",,\n,,\n\n${CSV}`, 7],
    ['with empty columns', `,DOMAIN,"Access\nToken",,\n"","",""\n, Acme , "'${TOKEN}" ,,,,\n,,,`, 4],
    ['with a short row', `domain,token,paused\nacme,${TOKEN}`, 2],
    ['with its header twice', `domain,accessToken\n${CSV}`, 3],
  ])('parses a file %s, preserving line numbers', async (_, file, line) => {
    const settings = { domain: 'acme.myshopify.com', accessToken: TOKEN };
    expect(await parseSheet(file)).toEqual({
      rows: [{ line, row: expect.any(Number), settings }],
      problems: [],
      columns: expect.any(Array),
      notes: [],
    });
  });

  test('decodes a Windows-1251 file only if the encoding option specifies it', async () => {
    const file = Buffer.from('shop,paused\nacme,\xcb\xce\xc6\xdc', 'latin1');
    expect((await parseSheet(file, { encoding: 'windows-1251' })).rows[0].settings.paused).toBe(false);
    expect((await parseSheet(file)).problems).toEqual([
      { line: 2, row: 2, cause: 'paused: expected yes or no' },
    ]);
  });

  test('rejects an unknown encoding', async () => {
    const file = Buffer.from(CSV);
    await expect(parseSheet(file, { encoding: 'klingon' })).rejects.toThrow(/unknown encoding/);
  });

  test.each([
    ['that is empty', '', /no header/],
    ['without a header', `acme,${TOKEN}`, /no header/],
    ['that is a corrupt workbook', 'PK\x03\x04', /not an .xlsx workbook/],
    ['that is a legacy .xls workbook', Buffer.from('d0cf11e0', 'hex'), /.xls workbook/],
    ['that is binary', `${CSV}\0`, /not CSV text/],
    ['with a misspelt column', 'domain,Shedule', /"Shedule" that looks like schedule/],
    ['with two different shops in a row', 'Shop,Store\nacme,bolt', /repeats the column domain/],
    ['with a column twice', 'domain,Token,Access Token', /repeats the column accessToken/],
    ['without domains', 'token,api', /no domain column/],
    [
      'with an unclosed quote',
      `${CSV}\nbirch,"${TOKEN}\ncedar,x`,
      /^row 4 \(line 4\) has .* quotation mark$/,
    ],
    ['with a line over 50,000 characters', `${CSV}${','.repeat(50_001)}`, /line 3 is longer/],
    ['over 10 MB', Buffer.alloc(10 * 1024 * 1024 + 1), /10 MB/],
  ])('rejects a file %s', { timeout: 30_000 }, async (_, file, expectedMessage) => {
    const error = await readWithoutBlocking(Buffer.from(file)).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(SheetError);
    expect(error.message).toMatch(expectedMessage);
  });

  test(
    'parses 50,000 rows followed by blank rows without blocking the event loop',
    { timeout: 60_000 },
    async () => {
      const rows = Array.from({ length: 50_000 }, (_, n) => `shop-${n}\n`).join('');
      const sheetPromise = readWithoutBlocking(
        Buffer.from(`Title\ndomain\n${rows}${',,\n'.repeat(100_000)}`),
      );
      expect(await Promise.race([sheetPromise, setImmediate('other work')])).toBe('other work');
      expect((await sheetPromise).rows).toHaveLength(50_000);
    },
  );
});

test('reports each invalid row once, by line number', async () => {
  const lines = ['shop,token', 'acme,a', `${TOKEN},b`, ',c', 'ACME.myshopify.com,d', `birch,e,${TOKEN}`];
  const { rows, problems } = await parseSheet([...lines, 'cedar,"f', 'dune,g"', 'elm,h'].join('\r\n'));
  expect(rows.map((row) => row.line)).toEqual([2, 9]);
  expect(problems.map(({ line, cause }) => `${line} ${cause}`)).toEqual([
    expect.stringMatching(/^3 domain: not a Shopify shop domain/),
    '4 domain: missing',
    expect.stringMatching(/^5 domain: duplicate of row 2/),
    expect.stringMatching(/^6 column 3 has a value but no header/),
    expect.stringMatching(/^7 accessToken: /),
  ]);
  expect(JSON.stringify(problems)).not.toContain('ab12');
});

test('rejects a totals row', async () => {
  const { rows, problems } = await parseSheet('domain\ntotal.myshopify.com\nTotal');
  expect(rows).toHaveLength(1);
  expect(problems).toEqual([{ line: 3, row: 3, cause: expect.stringContaining('row of totals') }]);
});

describe('cell parsing', () => {
  test.each([
    ['api', 'GraphQL', 'graphql'],
    ['resources', 'Orders, customers and checkouts', ['orders', 'customers', 'checkouts']],
    ['schedule', "'*/10 * * * *", '*/10 * * * *'],
    ['clientId', '="0123"', '0123'],
    ['paused', 'TRUE', true],
    ['paused', 'Falsch', false],
    ['paused', 'FAŁSZ', false],
    ['resources', 'Abandoned checkouts & Order', ['checkouts', 'orders']],
    ['resources', 'All', ['checkouts', 'orders', 'customers']],
    ['resources', 'all orders', ['orders']],
    ['extras', 'Visits & Company', ['visits', 'company']],
    ['milestones', 'Yes', true],
    ['metafields', 'custom.Tier, custom.birthday', ['custom.Tier', 'custom.birthday']],
    ['metafields', 'None', []],
    ['track', 'New only', 'new'],
    ['timezone', '(GMT-05:00) Eastern Time (US & Canada)', 'America/New_York'],
    ['overlapSeconds', '30 min', 1800],
    ['overlapSeconds', '1h 30m', 5400],
    ['overlapSeconds', '1,5 hours', 5400],
    ['overlapSeconds', '0:30:00', 1800],
    ['overlapSeconds', '30', 30],
    ['overlapSeconds', '0', 0],
    ['overlapSeconds', '３００', 300],
    ['overlapSeconds', '1.2E+03', 1200],
    ['overlapSeconds', '300,00', 300],
    ['overlapSeconds', '1.800', 1800],
    ['overlapSeconds', '86,400.00', 86_400],
    ['syncFrom', '2027-01-02', '2027-01-02'],
    ['syncFrom', '2027/1/2 9:30', '2027-01-02T09:30:00.000'],
    ['syncFrom', '2027-01-02 09:30:15 +0100', '2027-01-02T08:30:15.000Z'],
    ['syncFrom', '25.02.2027', '2027-02-25'],
    ['syncFrom', '2/25/2027 12:30 AM', '2027-02-25T00:30:00.000'],
    ['syncFrom', '03/03/2027', '2027-03-03'],
    ['syncFrom', 'January 2, 2027', '2027-01-02'],
    ['syncFrom', 'Thu, Sept 2nd 2027 at 9pm', '2027-09-02T21:00:00.000'],
    ['syncFrom', '2027-07-03 09:00 EST', '2027-07-03T13:00:00.000Z'],
    ['syncFrom', '2027-07-03 09:00 GMT-5', '2027-07-03T14:00:00.000Z'],
    ['syncFrom', '2027-07-03T09:00:00.5Z', '2027-07-03T09:00:00.500Z'],
  ])('parses the %s value %s', async (column, cell, value) => {
    expect((await parseCell(column, cell)).rows[0].settings[column]).toEqual(value);
  });

  test.each([
    ['syncFrom', '01/02/2027', /ambiguous.*year first/],
    ['syncFrom', '25/02/27', /year first/],
    ['syncFrom', '2027-02-30', /not a date/],
    ['syncFrom', '2027-02-03 09:00 CST', /America\/Chicago or Asia\/Shanghai/],
    ['syncFrom', '2027-03-14 02:30 ET', /does not exist/],
    ['syncFrom', '2027-11-07 01:30 ET', /occurs twice/],
    ['resources', 'all but orders', /expected "all", or/],
    ['Abandon after', '30', /seconds or minutes/],
    ['overlapSeconds', '1:30', /duration/],
    ['overlapSeconds', '1 month', /duration/],
    ['schedule', 'Ìóïó', /UTF-8/],
    ['schedule', '"hourly\nbirch;daily"', /several lines/],
    ['syncFrom', '46389', /not a date/],
    ['overlapSeconds', '1.000', /ambiguous.*digits only/],
    ['overlapSeconds', '1.5', /whole number/],
    ['overlapSeconds', '-1', /whole number/],
  ])('rejects the %s value %s', async (column, cell, expectedMessage) => {
    expect(await parseCell(column, cell)).toMatchObject({
      rows: [],
      problems: [{ line: 2, row: 2, cause: expect.stringMatching(expectedMessage) }],
    });
  });

  test.each(['resources', 'paused', 'overlapSeconds', 'endsAt', 'timezone'])(
    'omits a token in the %s column from the error message',
    async (column) => {
      expect((await parseCell(column, TOKEN)).problems[0].cause).not.toMatch(/ab12/i);
    },
  );
});

describe('column mapping', () => {
  const domain = 'acme.myshopify.com';

  test('ignores columns that map to no setting', async () => {
    const header = `Client,Shop,Store URL,Website,API key,API secret key,API token *,Score,${TOKEN}`;
    expect(await parseSheet(`${header}\nAcme Ltd,Acme-Shop,${domain},acme.com,k,s,t,5,"one,\ntwo"`)).toEqual({
      rows: [{ line: 2, row: 2, settings: { domain, accessToken: 't' } }],
      problems: [],
      columns: [
        ['Client', null],
        ['Shop', null],
        ['Store URL', 'domain'],
        ['Website', null],
        ['API key', 'clientId'],
        ['API secret key', 'clientSecret'],
        ['API token *', 'accessToken'],
        ['Score', null],
        ['number 9', null],
      ].map(([heading, setting]) => ({ heading, setting, possibleSetting: null })),
      notes: [expect.stringContaining('API key and secret are not used')],
    });
  });

  test.each([
    ['Frequency', 'Monthly', 'schedule'],
    ['Cadence', 'Weekly', 'schedule'],
    ['Schedule (billing)', 'Monthly', 'schedule'],
    ['Since', '2019-03-01', 'syncFrom'],
    ['End date', '2020-01-01', 'endsAt'],
    ['Start date (contract)', '2037-01-01', 'startsAt'],
    ['Zone', 'CET', 'timezone'],
    ['Milestone', 'yes', 'milestones'],
    ['Resource', 'Jo', 'resources'],
    ['CRM URL', 'https://crm.example.com/login', 'destination'],
  ])('ignores the ambiguous heading %s', async (heading, cell, possibleSetting) => {
    const { rows, columns } = await parseCell(heading, cell);
    expect(rows.map(({ settings }) => settings)).toEqual([{ domain }]);
    expect(columns[1]).toEqual({ heading, setting: null, possibleSetting });
  });

  test.each([
    ['multi-line cells and blank rows', 'Shop,Notes\nacme,"a\n\nb"\n\n,\nnot a shop,', 7, 5],
    ['a sep= line', 'sep=;\nShop;Notes\nnot a shop;', 3, 2],
  ])('reports the spreadsheet row number after %s', async (_, file, line, row) => {
    expect((await parseSheet(file)).problems).toMatchObject([{ line, row }]);
  });

  test('reports an ignored cell that contains subsequent rows', async () => {
    const { problems } = await parseSheet('Shop,Notes\nacme,"VIP\nbolt,screen of 5"');
    expect(problems).toEqual([
      { line: 2, row: 2, cause: expect.stringContaining('unbalanced quotation mark') },
    ]);
  });

  test.each([
    ['Abandon after (min)', ['30', '1.5', '2 h'], [1800, 90, 7200]],
    ['Overlap minutes', ['5'], [300]],
    ['Start', ['01/02/2027', '25/02/2027'], ['2027-02-01', '2027-02-25']],
    ['Start', ['01/02/2027', '2/25/2027 9:00'], ['2027-01-02', '2027-02-25T09:00:00.000']],
    ['Start', ['01/02/2027', '2/25/2027', '26/2/2027'], ['2027-02-25', '2027-02-26']],
    ['Start (DD/MM/YYYY)', ['01/02/2027'], ['2027-02-01']],
    [
      'Ends at (UTC)',
      ['2027-01-31', '2027-01-31 09:00'],
      ['2027-02-01T00:00:00.000Z', '2027-01-31T09:00:00.000Z'],
    ],
  ])('infers the format from the heading %s and the values %j', async (heading, cells, values) => {
    const { rows } = await parseSheet(
      [`Shop,${heading}`, ...cells.map((cell, n) => `shop-${n},${cell}`)].join('\n'),
    );
    expect(rows.map(({ settings }) => Object.values(settings)[1])).toEqual(values);
  });
});

test('parses the workbook tab that has a domain column', async () => {
  const buildTextCell = (reference, value) =>
    `<c r="${reference}" t="inlineStr"><is><t>${value}</t></is></c>`;
  const buildValueCell = (reference, attributes, content) =>
    `<c r="${reference}" ${attributes}><v>${content}</v></c>`;
  const buildWorksheet = (rows) =>
    `<worksheet><sheetData>${Object.entries(rows)
      .map(([r, cells]) => `<row r="${r}">${cells.join('')}</row>`)
      .join('')}</sheetData></worksheet>`;
  const buildRelationship = (id, type, target) =>
    `<Relationship Id="${id}" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/${type}" Target="${target}.xml"/>`;
  const files = {
    'xl/workbook.xml': `<workbook xmlns:r="r"><sheets><sheet name="Read me" sheetId="1" r:id="a"/><sheet name="Clients" sheetId="2" r:id="b"/></sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${buildRelationship('a', 'worksheet', 'worksheets/a')}${buildRelationship('b', 'worksheet', 'worksheets/b')}${buildRelationship('c', 'styles', 'styles')}</Relationships>`,
    'xl/styles.xml': `<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="21"/></cellXfs></styleSheet>`,
    'xl/worksheets/a.xml': buildWorksheet({ 1: [buildTextCell('A1', 'Ask Jo')] }),
    'xl/worksheets/b.xml': buildWorksheet({
      2: ['Shop', 'Start', 'Overlap', 'Paused'].map((name, n) => buildTextCell(`${'ABCD'[n]}2`, name)),
      4: [
        buildTextCell('A4', 'acme'),
        buildValueCell('B4', 's="1"', 46388.4),
        buildValueCell('C4', 's="2"', 1 / 48),
        buildValueCell('D4', 't="b"', 1),
      ],
      5: [buildTextCell('A5', 'bolt'), buildValueCell('D5', 't="e"', '#N/A')],
    }),
  };
  const workbook = zipSync(
    Object.fromEntries(Object.entries(files).map(([name, xml]) => [name, strToU8(xml)])),
  );
  const settings = {
    domain: 'acme.myshopify.com',
    startsAt: '2027-01-01T09:36:00.000',
    overlapSeconds: 1800,
    paused: true,
  };
  expect(await readWithoutBlocking(workbook)).toEqual({
    rows: [{ line: 4, row: 4, settings }],
    problems: [{ line: 5, row: 5, cause: 'paused: expected yes or no' }],
    columns: expect.any(Array),
    notes: ['Of 2 tabs, only "Clients" was read.'],
  });
});
