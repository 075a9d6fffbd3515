import { generateSigningSecret } from '../../destinations/signing.ts';
import { ConflictError, InputError } from '../../platform/errors.ts';
import { generateId } from '../../platform/ids.ts';
import { parseInput } from '../../platform/parse-input.ts';
import { buildOpenInvitationFilter } from '../../shops/open-invitations.ts';
import { type ShopScope, toScopeCreateData, toScopeUpdateData } from '../../shops/scope.ts';
import { findUnknownShops } from '../../shops/shop-names.ts';
import { SEND_ALERTS } from '../messages/enqueue.ts';
import { type AlertServices, type Channel, getChannelProvider, requireChannel } from './find-channel.ts';
import type { ChannelChanges, NewChannel } from './channel-input.ts';
import { type AlertChannelView, getChannelView } from './channel-view.ts';
import { ENVIRONMENT_CHANNEL_ID } from './environment-channel.ts';

/**
 * Throws if `scope` lists an unknown shop, which would match no alert, unless it is invited or `currentScope` lists
 * it too (a shop removed after it was listed).
 */
async function assertShopsExist(
  { db, clock }: AlertServices,
  scope: ShopScope,
  currentScope: ShopScope = null,
): Promise<void> {
  const addedDomains = new Set(scope).difference(new Set(currentScope));
  for (const domain of await findUnknownShops(db, [...addedDomains]))
    if (!(await db.invitation.count({ where: { domain, ...buildOpenInvitationFilter(clock.now()) } })))
      throw new InputError(`shops: shop ${domain} not found`);
}

async function requireEditableChannel(services: AlertServices, id: string): Promise<Channel> {
  const channel = await requireChannel(services, id);
  if (id === ENVIRONMENT_CHANNEL_ID)
    throw new ConflictError(
      `Alert channel ${id} is configured by SLACK_WEBHOOK_URL and is read-only. Change or unset that variable.`,
    );
  return channel;
}

export async function createChannel(
  services: AlertServices,
  { kind: kindName, name, shops = null, disabled, ...settings }: NewChannel,
): Promise<AlertChannelView & { secret?: string }> {
  const { db, encryption, clock } = services;
  const provider = getChannelProvider(kindName);
  const signingSecrets = provider.signed ? [generateSigningSecret()] : [];
  await provider.createTransport(settings, signingSecrets).validateAddress(services);
  await assertShopsExist(services, shops);
  const { id } = await db.alertChannel.create({
    data: {
      id: generateId('chan'),
      kind: kindName,
      name,
      disabled,
      ...toScopeCreateData(shops),
      encryptedSettings: encryption.encryptJson({ settings, signingSecrets }),
      createdAt: clock.now(),
    },
  });
  return { ...(await getChannelView(services, id)), secret: signingSecrets[0] };
}

async function encryptUpdatedSettings(
  services: AlertServices,
  { kind: kindName, settings: currentSettings, signingSecrets }: Channel,
  settingChanges: Record<string, unknown>,
): Promise<Uint8Array<ArrayBuffer>> {
  const provider = getChannelProvider(kindName);
  const settings = parseInput(provider.settings, { ...currentSettings, ...settingChanges });
  const { field = '', endpointFields = [] } = provider.credential ?? {};
  const changedEndpointField = endpointFields.find((name) => settings[name] !== currentSettings[name]);
  if (changedEndpointField && currentSettings[field] && !(field in settingChanges))
    throw new InputError(`${field}: required when ${changedEndpointField} changes`);
  await provider.createTransport(settings, signingSecrets).validateAddress(services);
  return services.encryption.encryptJson({ settings, signingSecrets });
}

/** Updates a channel and enqueues an immediate retry of its pending alerts. */
export async function updateChannel(
  services: AlertServices,
  id: string,
  { name, shops, disabled, kind, ...settingChanges }: ChannelChanges,
): Promise<AlertChannelView> {
  const { db, queue } = services;
  const channel = await requireEditableChannel(services, id);
  if (kind !== undefined && kind !== channel.kind)
    throw new InputError(`kind: cannot be changed (expected ${channel.kind})`);
  if (shops) await assertShopsExist(services, shops, channel.shops);
  const data = {
    name,
    disabled,
    ...toScopeUpdateData(shops),
    ...(Object.keys(settingChanges).length > 0 && {
      encryptedSettings: await encryptUpdatedSettings(services, channel, settingChanges),
      failures: 0,
      retryAt: null,
    }),
  };
  await db.$transaction(async (tx) => {
    // The row lock serializes concurrent scope replacements, whose lists would otherwise be merged.
    if ((await tx.$executeRaw`SELECT FROM alert_channels WHERE id = ${id} FOR NO KEY UPDATE`) === 0) return;
    await tx.alertChannel.update({ where: { id }, data });
    await queue.enqueue(SEND_ALERTS, [id], tx);
  });
  return getChannelView(services, id);
}

export async function deleteChannel(services: AlertServices, id: string): Promise<void> {
  await requireEditableChannel(services, id);
  await services.db.alertChannel.deleteMany({ where: { id } });
}
