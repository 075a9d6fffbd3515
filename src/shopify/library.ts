import { AsyncLocalStorage } from 'node:async_hooks';
import type { Shopify } from '@shopify/shopify-api';
import { SCOPE_BY_RESOURCE } from './scopes.ts';
import type { Fetch } from './transport.ts';

/** An app's client id and secret. */
export interface AppIdentity {
  key: string;
  secret: string;
  /** During a secret rotation, Shopify signs with the oldest unrevoked secret. */
  previousSecret?: string;
  /** Scopes requested at install in addition to `APP_SCOPES`. */
  optionalScopes?: string[];
}

export const getAppSecrets = ({ secret, previousSecret }: AppIdentity): string[] =>
  previousSecret ? [secret, previousSecret] : [secret];

/** The scopes that every install requires. */
export const APP_SCOPES = [...new Set(Object.values(SCOPE_BY_RESOURCE))];

export const getRequestedScopes = ({
  optionalScopes = [],
}: Pick<AppIdentity, 'optionalScopes'>): string[] => [...APP_SCOPES, ...optionalScopes];

// The library has one process-wide fetch function, so each call supplies its own through AsyncLocalStorage.
const fetchStorage = new AsyncLocalStorage<Fetch>();

export const runWithFetch = <Result>(fetch: Fetch, callback: () => Result): Result =>
  fetchStorage.run(fetch, callback);

async function importLibrary(): Promise<typeof import('@shopify/shopify-api')> {
  await import('@shopify/shopify-api/adapters/node');
  const { setAbstractFetchFunc } = await import('@shopify/shopify-api/runtime');
  setAbstractFetchFunc((url, init) => {
    const fetch = fetchStorage.getStore();
    if (!fetch || typeof url !== 'string')
      throw new Error("Shopify's library called fetch outside runWithFetch, or with a non-string url");
    return fetch(url, init);
  });
  return import('@shopify/shopify-api');
}

let libraryPromise: ReturnType<typeof importLibrary> | undefined;

/** Loads the library lazily: it uses 20 MB, and shops with non-expiring tokens do not need it. */
export const loadLibraryModule = (): ReturnType<typeof importLibrary> => (libraryPromise ??= importLibrary());

/**
 * Creates a library client for `app`. Its errors may contain a token, so never log or display them. Only the OAuth
 * redirect uses `url`.
 */
export async function createLibraryClient(app: AppIdentity, url = 'https://localhost'): Promise<Shopify> {
  const { shopifyApi, ApiVersion, LogSeverity } = await loadLibraryModule();
  return shopifyApi({
    apiKey: app.key,
    apiSecretKey: app.secret,
    apiVersion: ApiVersion.October26,
    scopes: getRequestedScopes(app),
    hostScheme: /^http:/i.test(url) ? 'http' : 'https',
    hostName: url.replace(/^\w+:\/\//, ''),
    isEmbeddedApp: true,
    logger: { level: LogSeverity.Error, log: () => undefined },
  });
}
