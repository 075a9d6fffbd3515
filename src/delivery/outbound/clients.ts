import type { Platform } from '../../platform/platform.ts';
import type { createGuardedClient, GuardedClient } from './guarded-client.ts';
import { resolveWithSystem, createResolver, type Resolver } from './resolver.ts';

/** Merchants use a separate client, so that they share neither the operator's allowed networks nor its sockets. */
export interface Clients {
  outbound: GuardedClient;
  merchantOutbound: GuardedClient;
  /** Resolves the operator's host names. */
  resolve: Resolver;
}

export function openClients(
  { config, pause }: Pick<Platform, 'config' | 'pause'>,
  resources: AsyncDisposableStack,
): Clients {
  /** Imports the HTTP library on first use, because most commands make no request. */
  function openClient(...args: Parameters<typeof createGuardedClient>): GuardedClient {
    let clientPromise: Promise<GuardedClient> | undefined;
    const getClient = (): Promise<GuardedClient> =>
      (clientPromise ??= import('./guarded-client.ts').then((module) => module.createGuardedClient(...args)));
    const client: GuardedClient = {
      checkUrl: async (url, field) => (await getClient()).checkUrl(url, field),
      async send(request) {
        await pause.assertResumed();
        return (await getClient()).send(request);
      },
      close: async () => (await clientPromise)?.close(),
    };
    return resources.adopt(client, () => client.close());
  }
  const { proxies } = config;
  const resolve = createResolver({ fallback: resolveWithSystem });
  return {
    resolve,
    outbound: openClient(config.allowNetworks, resolve, {
      proxying: proxies && { proxies, byName: [{ hosts: '*' }] },
    }),
    merchantOutbound: openClient(config.merchantNetworks, createResolver(), {
      setting: 'TIDEMARK_MERCHANT_NETWORKS',
      proxying: proxies && { proxies, byName: config.merchantProxyHosts },
    }),
  };
}

export const getOutboundClient = (
  clients: Clients,
  { ownerShopId }: { ownerShopId?: number | null },
): GuardedClient => (typeof ownerShopId === 'number' ? clients.merchantOutbound : clients.outbound);
