import type { App } from '../../app.ts';
import { appFilter, type AppView, listApps } from '../../install/apps/view.ts';
import { InputError, NotFoundError } from '../../platform/errors.ts';
import { parseInput } from '../../platform/parse-input.ts';
import type { Invocation } from '../invocation.ts';
import { fetchAllPages } from '../listings/fetch-all-pages.ts';
import { readSecret } from '../terminal/input.ts';

export interface ShopOptions {
  shops?: string[];
  anyShop?: true;
}

export const listAllApps = (app: App): Promise<AppView[]> =>
  fetchAllPages((page) => listApps(app, parseInput(appFilter, page)));

/** Returns the app whose id, client id or name is `text`. Throws unless exactly one app matches. */
export async function requireAppByName(app: App, text: string): Promise<AppView> {
  const [matchedApp, secondMatch] = (await listAllApps(app)).filter(
    ({ id, clientId, name }) => id === text || clientId === text || name.toLowerCase() === text.toLowerCase(),
  );
  if (!matchedApp)
    throw new NotFoundError(
      'app: no such app; expected the id, client id or name of a stored app. See `tidemark apps list`.',
    );
  if (secondMatch)
    throw new InputError(
      `app: several apps are named "${matchedApp.name}". Pass an app id, such as ${matchedApp.id}.`,
    );
  return matchedApp;
}

/** Returns the API's `shops` field: null for `--any-shop`, undefined if neither option is set. */
export function parseShopOptions({ shops, anyShop }: ShopOptions): string[] | null | undefined {
  if (shops && anyShop) throw new InputError('shops: --shops and --any-shop are mutually exclusive');
  return anyShop ? null : shops;
}

export async function readAppSecret(invocation: Invocation): Promise<string> {
  const name = 'Client secret';
  const secret = invocation.settings().TIDEMARK_APP_SECRET?.trim() || (await readSecret(name, invocation));
  if (!secret) throw new InputError(`${name}: required, on stdin or in TIDEMARK_APP_SECRET`);
  return secret;
}
