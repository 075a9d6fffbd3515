import type { Transport } from '../delivery/transport.ts';
import type { Destination } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { getProvider } from './providers/providers.ts';
import { isCrmProvider } from './providers/crm/settings.ts';
import type { DestinationClient } from './providers/provider.ts';
import { createMasker, extractSecretParts } from './masking.ts';
import { createStateStore } from './state-store.ts';
import { withEventSelection } from './transforms/select-events.ts';
import { listCredentials, readFilter, readSettings, storedHeaders } from './stored-settings.ts';
import { filterList } from './view.ts';
import { recordIdentifications } from '../delivery/buyer-identification.ts';

const MAX_STORED_RESPONSE_LENGTH = 1000;

interface OpenDestination extends Transport, DestinationClient {
  /** The names of the user-supplied headers. */
  headerNames: string[];
  /** Masks only the credentials, and no URL or header parts, which may also occur in event data. */
  maskCredentials(text: string): string;
}

/** Decrypts the settings of `row` and opens it with its provider. */
export function openDestination(
  services: Pick<Platform, 'db' | 'encryption' | 'clock'>,
  row: Destination,
): OpenDestination {
  const { db, encryption, clock } = services;
  const provider = getProvider(row.kind);
  const settings = readSettings(encryption, row);
  const headers = encryption.decryptJson(storedHeaders, row.encryptedHeaders);
  const bothSecrets = [row.encryptedSecret, row.encryptedPreviousSecret].flatMap((ciphertext) =>
    ciphertext ? encryption.decrypt(ciphertext) : [],
  );
  const currentSecret = bothSecrets.slice(0, 1);
  const credentials = listCredentials(provider, settings);
  const mask = createMasker([
    ...bothSecrets,
    ...credentials,
    ...extractSecretParts(encryption.decrypt(row.encryptedUrl), headers),
  ]);
  const stateStore = createStateStore(services, row);
  let storedCurrencies = row.currencies;
  const receiver = provider.open(settings, {
    clock,
    account: row.account,
    memory: stateStore,
    async saveCurrencies(currencies) {
      if (currencies.join() === storedCurrencies.join()) return;
      await db.destination.updateMany({
        where: { id: row.id, revision: row.revision },
        data: { currencies },
      });
      storedCurrencies = currencies;
    },
    recordIdentifications: (orders) => recordIdentifications(db, row.id, orders),
    async getShopTimeZones(domains) {
      const shops = await db.shop.findMany({
        where: { domain: { in: domains } },
        select: { domain: true, timezone: true },
      });
      return new Map(shops.map(({ domain, timezone }) => [domain, timezone]));
    },
    signingSecrets: (now) =>
      row.previousSecretEndsAt && now < row.previousSecretEndsAt ? bothSecrets : currentSecret,
  });
  const filter = readFilter(encryption, row);
  const send: Transport['send'] = (batch) => receiver.send(batch);
  const selection = { filter, isCrm: isCrmProvider(provider), events: filterList.parse(row.events) };
  return {
    limits: provider.limits(settings),
    send: withEventSelection(send, selection, stateStore),
    test: (sample, request) => receiver.test(sample, request),
    reader: receiver.reader,
    // Mask before truncating, so that no prefix of a secret remains.
    redactResponseBody: (responseBody) =>
      mask(responseBody).slice(0, MAX_STORED_RESPONSE_LENGTH).toWellFormed(),
    headerNames: Object.keys(headers),
    maskCredentials: createMasker(credentials),
  };
}
