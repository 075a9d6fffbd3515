import { z } from 'zod';
import { getShop } from '../../fleet/get-shop.ts';
import { InputError } from '../../platform/errors.ts';
import { parseInput } from '../../platform/parse-input.ts';
import { createDateTimeSchema } from '../../schedule/parse-date-time.ts';
import { lenientTimeZoneSchema } from '../../schedule/parse-time-zone.ts';
import { saveShopWithDestination } from '../../shops/destination-choice.ts';
import { parseShopInput, parseInputWithoutTimes } from '../../shops/parse-shop-input.ts';
import { getListSchema } from '../../shops/parse-settings.ts';
import { mapSettings } from '../../shops/setting-table.ts';
import { resolveShopDomain } from '../../shops/shop-names.ts';
import { parseShopDomain } from '../arguments/names.ts';
import { CLI_ACTOR, addToAuditLog, withApp } from '../with-app.ts';
import type { Invocation } from '../invocation.ts';
import { formatTimestamp } from '../terminal/format.ts';
import { readSecret } from '../terminal/input.ts';
import {
  formatAssignedDestination,
  formatAllShopsDestinations,
  buildHistoryHints,
} from '../terminal/destination-notes.ts';

interface Input {
  shop: string;
  clientId?: string;
  webhookSecretEnv?: string;
  update?: true;
}

const commaJoinedList = z.array(z.string()).transform((names) => names.join());

const optionSchemas = mapSettings<z.ZodType>(({ type }, name) => {
  if (type === 'choiceList' || type === 'textList') return commaJoinedList.pipe(getListSchema(name));
  if (type === 'timeZone') return lenientTimeZoneSchema;
  return type === 'time' ? createDateTimeSchema() : undefined;
});

const shopOptions = z.looseObject(optionSchemas).partial();

async function readCredentials(clientId: string | undefined, invocation: Invocation): Promise<object> {
  const name = clientId ? 'Client secret' : 'Access token';
  const secret = invocation.settings().TIDEMARK_SHOP_SECRET?.trim() || (await readSecret(name, invocation));
  if (!secret) throw new InputError(`${name}: required, on stdin or in TIDEMARK_SHOP_SECRET`);
  return clientId ? { clientId, clientSecret: secret } : { accessToken: secret };
}

function readWebhookSecret(variable: string | undefined, { settings }: Invocation): object {
  if (variable === undefined) return {};
  const webhookSecret = settings()[variable];
  if (!webhookSecret)
    throw new InputError('webhook-secret-env: the environment variable named by this option is not set');
  return { webhookSecret };
}

export async function addShopCommand(
  invocation: Invocation,
  { shop, clientId, webhookSecretEnv, update, ...settings }: Input,
): Promise<void> {
  const domain = update
    ? await withApp(invocation, (app) => resolveShopDomain(app.db, shop))
    : parseShopDomain(shop);
  const parsedOptions = {
    ...parseInput(shopOptions, settings),
    ...readWebhookSecret(webhookSecretEnv, invocation),
  };
  // Validate the options before prompting for the secret.
  parseInputWithoutTimes({ ...parsedOptions, domain });
  const changes = { ...parsedOptions, ...(await readCredentials(clientId, invocation)) };
  await withApp(invocation, async (app) => {
    if (!update && (await app.db.shop.count({ where: { domain } })))
      throw new InputError(`shop: ${domain} already exists. Use --update to replace its credentials.`);
    const input = await parseShopInput(app, { ...changes, domain });
    const { destination } = await saveShopWithDestination(app, input, {
      exists: Boolean(update),
      actor: CLI_ACTOR,
    });
    const detail = Object.keys(changes).join(', ');
    await addToAuditLog(app, { action: update ? 'shop.updated' : 'shop.added', shop: domain, detail });
    const view = await getShop(app, domain);
    const allShopsDestinations = await app.destinations.listAllShopsDestinations();
    invocation.out.printResult({ ...view, destination, allShopsDestinations }, [
      `${update ? 'Updated' : 'Added'} ${domain} (${view.name}), forwarding from ${formatTimestamp(view.syncFrom)}.`,
      `Schedule: ${view.paused ? 'paused' : `${view.scheduleDescription} (${view.timezone})`}`,
      ...(destination ? [formatAssignedDestination(domain, destination)] : []),
      ...(destination ? await buildHistoryHints(app, destination.id, domain) : []),
      ...formatAllShopsDestinations(allShopsDestinations),
      ...view.warnings.map(({ message, fix }) => `Warning: ${message} Fix: ${fix}`),
    ]);
  });
}
