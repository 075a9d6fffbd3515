import { getOutboundClient, type Clients } from '../delivery/outbound/clients.ts';
import type { Ownership } from '../delivery/find-deliveries.ts';
import { getErrorMessage, getAbortResult } from '../delivery/delivery-result.ts';
import { InputError } from '../platform/errors.ts';
import type { ConnectedAccount, ConnectOptions, DestinationProvider } from './providers/provider.ts';
import { listUrlSettings, type Settings } from './stored-settings.ts';
import { checkUrlTemplate } from './transforms/url-template.ts';

/** Returns whether `changes` includes a URL or a secret setting of `provider`. */
export const hasConnectionChanges = (provider: DestinationProvider, changes: Settings): boolean =>
  [...provider.addresses, ...provider.secrets].some((name) => changes[name] !== undefined);

export const hasValue = (value: unknown): boolean =>
  typeof value === 'object' && value !== null ? Object.keys(value).length > 0 : Boolean(value);

/** Returns whether the origins differ. An invalid URL is reported by `checkAddresses` instead. */
function hasOriginChanged(before: unknown, after: unknown): boolean {
  if (typeof before !== 'string' || typeof after !== 'string') return before !== after;
  return URL.canParse(after) && new URL(after).origin !== URL.parse(before)?.origin;
}

/**
 * Throws if the origin of a URL changes without the stored secrets (a key, headers or a body) being resubmitted.
 * Otherwise they would be sent to another server.
 */
export function assertCredentialsResubmitted(
  provider: DestinationProvider,
  before: Settings,
  changes: Settings,
  after: Settings,
): void {
  const changedAddress = provider.addresses.find((name) => hasOriginChanged(before[name], after[name]));
  const missingSecret = provider.secrets.find(
    (name) => changes[name] === undefined && hasValue(before[name]),
  );
  if (changedAddress && missingSecret)
    throw new InputError(
      `${missingSecret}: required when ${changedAddress} changes to another scheme, host or port`,
    );
}

/** Validates the URLs in `changes` against the address rules. */
export async function checkAddresses(
  clients: Clients,
  provider: DestinationProvider,
  changes: Settings,
  owner: Ownership,
): Promise<void> {
  for (const [name, url] of listUrlSettings(provider, changes))
    await getOutboundClient(clients, owner).checkUrl(
      provider.hasUrlTemplate ? checkUrlTemplate(url, name) : url,
      name,
    );
}

/** Throws if `changes` would give one batch a URL for each of its events. `settings` includes `changes`. */
export function assertBatchHasOneUrl(settings: Settings, changes: Settings): void {
  const { url, batchSize } = settings;
  if ((changes.url ?? changes.batchSize) === undefined) return;
  if (typeof url === 'string' && url.includes('{{') && typeof batchSize === 'number' && batchSize > 1)
    throw new InputError(`batchSize: expected 1 when url has a {{path}} placeholder, received ${batchSize}`);
}

/** Returns the account that the credentials in `settings` authenticate, or throws an InputError. */
export async function verifyCredentials(
  clients: Clients,
  provider: DestinationProvider,
  settings: Settings,
  owner: Ownership,
  options: ConnectOptions = {},
): Promise<ConnectedAccount> {
  try {
    return (
      (await provider.connect?.(
        settings,
        (request) => getOutboundClient(clients, owner).send(request),
        options,
      )) ?? {
        account: null,
        currencies: [],
      }
    );
  } catch (error) {
    const result = getAbortResult(error);
    const cause =
      result.type === 'revoked'
        ? `${provider.label} rejected the credentials (${result.reason}). ${result.fix}`
        : `the credentials could not be verified with ${provider.label} (${getErrorMessage(result) ?? result.type})`;
    throw new InputError(`${provider.secrets[0] ?? 'kind'}: ${cause}`);
  }
}
