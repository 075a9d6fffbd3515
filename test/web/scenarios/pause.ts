import { expect } from 'vitest';
import { createCliRunner } from '../../cli/command.ts';
import { addSimulatedShop } from '../../support/install.ts';
import { startTidemark } from '../../support/tidemark.ts';
import { defineScenario } from '../scenario.ts';

defineScenario(
  'shows a pause to merchants and operators, and lets an operator resume',
  {},
  async ({ context, page, waitForText, clickButton, loadPage, signIn }) => {
    const shop = addSimulatedShop(context, 'acme');
    await loadPage(`/auth?shop=${shop.domain}`);
    await clickButton('Install');
    await page.getByRole('heading', { name: shop.name }).waitFor();
    await page.goto('about:blank');
    await context.stop();
    await createCliRunner(context.env).run(['restored', '--paused']);
    await startTidemark({ env: context.env });

    for (const path of ['/app', '/sign-in']) {
      await loadPage(path);
      await waitForText('until its operator resumes it');
      expect(await page.getByRole('button', { name: 'Resume Tidemark' }).count()).toBe(0);
    }
    await signIn('/');
    await waitForText('until you resume it');
    await clickButton('Resume Tidemark');
    await page.getByRole('dialog').getByRole('button', { name: 'Resume Tidemark' }).click();
    await page.getByText('Tidemark is paused').waitFor({ state: 'detached' });
  },
);
