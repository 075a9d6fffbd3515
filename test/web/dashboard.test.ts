import { afterAll } from 'vitest';
import { chromiumPath } from './chromium.ts';
import { closeBrowser } from './tab.ts';
// The scenarios are imported into one test file so that they share a browser instance.
import './scenarios/access.ts';
import './scenarios/scoped-key.ts';
import './scenarios/shops.ts';
import './scenarios/clients.ts';
import './scenarios/shop-names.ts';
import './scenarios/forms.ts';
import './scenarios/records.ts';
import './scenarios/report.ts';
import './scenarios/verification.ts';
import './scenarios/settings.ts';
import './scenarios/merchant.ts';
import './scenarios/pause.ts';
import './scenarios/crms.ts';
import './scenarios/sub-path.ts';
import './scenarios/every-page.ts';

afterAll(closeBrowser);

if (!chromiumPath) {
  const separator = '!'.repeat(80);
  process.stderr.write(
    `\n${separator}\nSKIPPED: ALL BROWSER TESTS. Install Chromium, or set CHROMIUM to its path.\n${separator}\n`,
  );
}
