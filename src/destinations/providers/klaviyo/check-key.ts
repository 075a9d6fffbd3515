import { z } from 'zod';
import { InputError } from '../../../platform/errors.ts';
import { currencyCodeSchema } from '../crm/currency.ts';
import type { ConnectedAccount } from '../provider.ts';
import { type ApiResponse, type Api, parseResponseData } from './api.ts';
import { ProfileCache } from './find-profiles.ts';
import { buildEventJob } from './send-events.ts';
import type { KlaviyoSettings } from './settings.ts';
import { buildProfileJob } from './write-profiles.ts';

const accountSchema = z.object({
  id: z.string(),
  attributes: z.object({ preferred_currency: currencyCodeSchema }).nullable().catch(null),
});

/** Throws on HTTP 404, which means that the server is not Klaviyo. Any other response to an empty job is valid. */
function assertEndpointExists(response: ApiResponse): void {
  if (response.rejection?.status === 404) parseResponseData(response, z.unknown());
}

/** Verifies the key's scopes without writing data: an empty job returns HTTP 403 only if the scope is missing. */
export async function checkAccess(api: Api): Promise<void> {
  assertEndpointExists(await api.post('event-bulk-create-jobs', buildEventJob([])));
  const profiles = new ProfileCache(api);
  await profiles.fetchProfiles('external_id', ['tidemark-test']);
  if (!profiles.canSearch)
    assertEndpointExists(await api.post('profile-bulk-import-jobs', buildProfileJob([])));
}

/** Validates the key and `listId`. Returns the account, if the key can read it. */
export async function checkKey(api: Api, { listId }: KlaviyoSettings): Promise<ConnectedAccount> {
  const response = await api.get('accounts');
  const [account] = response.rejection ? [] : parseResponseData(response, z.array(accountSchema));
  await checkAccess(api);
  const rejection = listId ? (await api.get('lists', `/${listId}`)).rejection : undefined;
  if (rejection && rejection.status !== 403)
    throw new InputError(
      `listId: list ${listId} was not found in this Klaviyo account. The id is shown in the list’s Settings`,
    );
  return {
    account: account?.id ?? null,
    currencies: account?.attributes ? [account.attributes.preferred_currency] : [],
  };
}
