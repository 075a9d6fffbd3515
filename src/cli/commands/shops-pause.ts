import { applyBulkAction } from '../../fleet/bulk.ts';
import { resolveShopDomain } from '../../shops/shop-names.ts';
import { CLI_ACTOR, withApp } from '../with-app.ts';
import { EXIT_CODES, type ExitCode, type Invocation } from '../invocation.ts';

const ACTION_LABELS = { pause: 'Paused', resume: 'Resumed' };

const createShopActionCommand =
  (action: keyof typeof ACTION_LABELS) =>
  async (invocation: Invocation, { shops }: { shops: string[] }): Promise<ExitCode> => {
    const { results } = await withApp(invocation, async (app) => {
      const domains = await Promise.all(shops.map((shop) => resolveShopDomain(app.db, shop)));
      return applyBulkAction(app, { action, domains }, CLI_ACTOR);
    });
    invocation.out.printResult(
      { results },
      results.map(({ domain, error }) => error ?? `${ACTION_LABELS[action]} ${domain}.`),
    );
    return results.every(({ ok }) => ok) ? EXIT_CODES.ok : EXIT_CODES.invalidInput;
  };

export const pauseShopsCommand = createShopActionCommand('pause');
export const resumeShopsCommand = createShopActionCommand('resume');
