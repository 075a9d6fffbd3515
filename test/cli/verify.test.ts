import { expect, test } from 'vitest';
import { createHubSpotDifference } from '../support/hubspot-difference.ts';
import { createTestContext } from '../support/test-context.ts';
import { createCliRunner } from './command.ts';

async function createVerifyContext() {
  const context = await createTestContext();
  return { context, shop: await context.addShop('acme'), cli: createCliRunner(context.env) };
}

test('verify exits with 1 on a difference, and with 0 after --repair has corrected it', async () => {
  const { context, shop, cli } = await createVerifyContext();
  await createHubSpotDifference(context, shop);

  const { stdout } = await cli.run(['verify', 'acme'], { code: 1 });
  expect(stdout).toContain('Agency HubSpot: 1 missing (1 of 2 orders, 20.00 of 30.00 USD, 1 excluded)');
  expect(stdout).toMatch(/Order #\d+ +missing +10\.00/);
  expect(stdout).toContain('1 order excluded. Placed as a test');

  const repairResult = await cli.runJson(['verify', 'acme', '--destination', 'Agency', '--repair'], {
    code: 1,
  });
  expect(repairResult.runs).toMatchObject([{ verification: { repairedCount: 1 } }]);
  await cli.run(['verify', 'acme']);
  expect((await cli.run(['shops', 'report', 'acme'])).stdout).toContain(
    'Last verification of Agency HubSpot: no difference (2 of 2 orders, 30.00 of 30.00 USD',
  );
});

test.each([
  [[], 'acme.myshopify.com has no CRM destination'],
  [['--from', 'monday'], 'from: expected an ISO date'],
  [['--from', '2999-01-01'], 'from: must not be in the future'],
  [['--from', '2020-01-02', '--to', '2020-01-01'], 'to: must not be before from'],
])('verify %j exits with 2', async (args, message) => {
  const { cli } = await createVerifyContext();
  expect((await cli.run(['verify', 'acme', ...args], { code: 2 })).stderr).toContain(message);
});
