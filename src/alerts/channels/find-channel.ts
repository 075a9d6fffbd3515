import { z } from 'zod';
import type { Clients } from '../../delivery/outbound/clients.ts';
import type { AlertChannel } from '../../platform/database/prisma.ts';
import { NotFoundError } from '../../platform/errors.ts';
import type { Platform } from '../../platform/platform.ts';
import { type ScopedRow, type ShopScope, toShopScope, WITH_SCOPE } from '../../shops/scope.ts';
import { CHANNEL_PROVIDERS, kindName } from '../providers/registry.ts';
import type { ChannelProvider, Transport } from '../providers/provider.ts';
import { ensureChannelFilter } from './environment-channel.ts';

export type AlertServices = Platform & Pick<Clients, 'outbound' | 'resolve'>;

const encryptedSettingsSchema = z.object({
  settings: z.record(z.string(), z.unknown()),
  signingSecrets: z.array(z.string()),
});

export type Channel = AlertChannel &
  z.infer<typeof encryptedSettingsSchema> & { shops: ShopScope; transport: Transport };

export type ChannelStore = Pick<Platform, 'db' | 'encryption' | 'config' | 'clock'>;

export const getChannelProvider = (name: string): ChannelProvider => CHANNEL_PROVIDERS[kindName.parse(name)];

export function decryptChannel({ encryption, config }: ChannelStore, row: AlertChannel & ScopedRow): Channel {
  const { settings, signingSecrets } = row.encryptedSettings
    ? encryption.decryptJson(encryptedSettingsSchema, row.encryptedSettings)
    : { settings: { url: config.slackWebhookUrl }, signingSecrets: [] };
  const provider = getChannelProvider(row.kind);
  return {
    ...row,
    shops: toShopScope(row),
    settings,
    signingSecrets,
    transport: provider.createTransport(provider.settings.parse(settings), signingSecrets),
  };
}

export async function findChannel(store: ChannelStore, id: string): Promise<Channel | null> {
  const row = await store.db.alertChannel.findFirst({
    where: { ...(await ensureChannelFilter(store, store.db)), id },
    include: WITH_SCOPE,
  });
  return row && decryptChannel(store, row);
}

export async function requireChannel(store: ChannelStore, id: string): Promise<Channel> {
  const channel = await findChannel(store, id);
  if (!channel) throw new NotFoundError(`Alert channel ${id} not found.`);
  return channel;
}
