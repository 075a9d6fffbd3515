import { type ApiKeyView, describeApiKey } from '../../access/api-key-view.ts';
import { createApiKey, newApiKey, revokeApiKey } from '../../access/api-keys.ts';
import { apiKeyFilter, getApiKey, listActiveDescendants, listApiKeys } from '../../access/find-api-keys.ts';
import { InputError } from '../../platform/errors.ts';
import { parseInput } from '../../platform/parse-input.ts';
import { findUnknownShops, resolveListedDomains } from '../../shops/shop-names.ts';
import type { Invocation } from '../invocation.ts';
import { fetchAllPages } from '../listings/fetch-all-pages.ts';
import { formatCount, formatTable, formatTimestamp } from '../terminal/format.ts';
import { requireConfirmation } from '../terminal/input.ts';
import { CLI_ACTOR, withApp } from '../with-app.ts';

const TABLE_HEADER = ['ID', 'STATUS', 'ACCESS', 'SHOPS', 'EXPIRES', 'NAME'];

interface CreateInput {
  name: string;
  shops?: string[];
  allShops?: true;
  readOnly?: true;
  expiresAt?: string;
}

export function createApiKeyCommand(
  invocation: Invocation,
  { name, shops: shopNames, allShops, readOnly, expiresAt }: CreateInput,
): Promise<void> {
  if (!shopNames === !allShops) throw new InputError('--shops, --all-shops: expected exactly one');
  return withApp(invocation, async (app) => {
    const shops = shopNames ? await resolveListedDomains(app.db, shopNames) : null;
    const input = parseInput(newApiKey, { name, shops, readOnly, expiresAt });
    const key = await createApiKey(app, input, { actor: CLI_ACTOR });
    for (const domain of await findUnknownShops(app.db, key.shops ?? []))
      invocation.out.printNotice(`No shop has the domain ${domain}. The key covers it if it is added.`);
    invocation.out.printResult(key, [
      `Created ${key.id}, ${describeApiKey(key)}`,
      `Token, shown only once: ${key.token}`,
    ]);
  });
}

function formatShops({ shops }: ApiKeyView): string {
  if (!shops) return 'all';
  return shops.length === 1 ? shops.join() : formatCount(shops.length, 'shop');
}

export async function listApiKeysCommand(invocation: Invocation): Promise<void> {
  const keys = await withApp(invocation, (app) =>
    fetchAllPages((page) => listApiKeys(app, parseInput(apiKeyFilter, page))),
  );
  const rows = keys.map((key) => [
    key.id,
    key.status,
    key.readOnly ? 'read-only' : 'full',
    formatShops(key),
    formatTimestamp(key.expiresAt),
    key.name,
  ]);
  invocation.out.printResult(
    { data: keys },
    rows.length > 0 ? formatTable([TABLE_HEADER, ...rows]) : ['No API keys.'],
  );
}

export function revokeApiKeyCommand(
  invocation: Invocation,
  { id, yes }: { id: string; yes?: true },
): Promise<void> {
  return withApp(invocation, async (app) => {
    if (!yes) {
      const keys = [await getApiKey(app, id), ...(await listActiveDescendants(app, id))];
      invocation.out.printNotice(...keys.map(describeApiKey));
      await requireConfirmation(
        `Revoke ${formatCount(keys.length, 'key')}?`,
        'Nothing was revoked.',
        invocation,
      );
    }
    const revokedKeys = await revokeApiKey(app, id, CLI_ACTOR);
    const lines = revokedKeys.map((key) => `Revoked ${key.name} (${key.id}).`);
    invocation.out.printResult(
      { data: revokedKeys },
      lines.length > 0 ? lines : [`API key ${id} is already revoked.`],
    );
  });
}
