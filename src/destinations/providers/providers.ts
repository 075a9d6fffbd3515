import { call } from './call/call.ts';
import { hubspot } from './hubspot/hubspot.ts';
import type { DestinationProvider } from './provider.ts';
import { klaviyo } from './klaviyo/klaviyo.ts';
import { salesforce } from './salesforce/salesforce.ts';
import { webhook } from './webhook/webhook.ts';

/**
 * The providers that receive shop events. Registering one here enables its API, form, CLI, outbox, log and alerts.
 */
export const DESTINATION_PROVIDERS: Record<string, DestinationProvider> = {
  webhook,
  klaviyo,
  hubspot,
  salesforce,
};

export const DEFAULT_DESTINATION_KIND = 'webhook';

export function getProvider(name: string): DestinationProvider {
  const provider = name === 'call' ? call : DESTINATION_PROVIDERS[name];
  if (!provider)
    throw new Error(
      `Unknown destination kind "${name}": expected one of ${Object.keys(DESTINATION_PROVIDERS).join(', ')}`,
    );
  return provider;
}
