import type { App } from '../../app.ts';
import { createInvitation, newInvitation } from '../../install/invitations/create.ts';
import { getInvitation } from '../../install/invitations/manage.ts';
import { ConflictError, InputError } from '../../platform/errors.ts';
import { parseInput } from '../../platform/parse-input.ts';
import { waitUntil } from '../../platform/wait-until.ts';
import { resolveListedDomain } from '../../shops/shop-names.ts';
import { requireAppByName } from '../arguments/apps.ts';
import { resolveDestinationId } from '../arguments/names.ts';
import { addToAuditLog, withApp } from '../with-app.ts';
import type { Invocation } from '../invocation.ts';
import { type ProviderOptions, readProviderSettings } from '../arguments/provider-settings.ts';
import { formatTimestamp } from '../terminal/format.ts';
import { formatAllShopsDestinations } from '../terminal/destination-notes.ts';

interface Input extends ProviderOptions {
  app: string;
  shop?: string;
  destination?: string;
  wait?: true;
}

async function awaitInstall({ out, stop }: Invocation, app: App, id: string): Promise<void> {
  out.printNotice('Waiting for the install. Ctrl-C stops waiting, and the link stays good.');
  const { status, domain } = await waitUntil(async () => {
    const invitation = await getInvitation(app, id);
    return invitation.status !== 'open' && invitation;
  }, stop);
  if (status !== 'used') throw new ConflictError(`Invitation ${id} is ${status}; expected status used.`);
  out.printNotice(`${domain ?? 'The shop'} is connected.`);
}

export function createInvitationCommand(
  invocation: Invocation,
  { shop, destination, wait, ...input }: Input,
): Promise<void> {
  return withApp(invocation, async (app) => {
    const { id: appId, name, shops } = await requireAppByName(app, input.app);
    if (!shop && shops && shops.length !== 1)
      throw new InputError(`shop: required unless the app lists exactly one shop (it lists ${shops.length})`);
    const webhookUrl = destination?.includes('://') ? destination : undefined;
    const isNewDestination = [webhookUrl, input.kind, input.set, input.setEnv].some(Boolean);
    if (isNewDestination && destination && !webhookUrl)
      throw new InputError(
        'destination: the name of an existing destination cannot be combined with --kind, --set or --set-env',
      );
    const destinationFields = isNewDestination
      ? {
          destination: await readProviderSettings(invocation, input, {
            name,
            ...(webhookUrl && { url: webhookUrl }),
          }),
        }
      : { destinationId: destination && (await resolveDestinationId(app, destination)) };
    const invitedDomain = shop === undefined ? shops?.[0] : await resolveListedDomain(app.db, shop);
    const invitation = await createInvitation(
      app,
      parseInput(newInvitation, { appId, domain: invitedDomain, ...destinationFields }),
    );
    const { id, domain, url, expiresAt, destinationSecret } = invitation;
    // Print the link and the secret first, because neither can be retrieved later.
    invocation.out.printResult(invitation, [
      `Send this link to the owner of ${domain ?? 'the shop'}. It works once, until ${formatTimestamp(expiresAt)}.`,
      url,
      ...(destinationSecret
        ? [`The destination's signing secret, shown this once: ${destinationSecret}`]
        : []),
    ]);
    await addToAuditLog(app, { action: 'invitation.created', shop: domain ?? undefined, target: id });
    invocation.out.printNotice(
      ...formatAllShopsDestinations(await app.destinations.listAllShopsDestinations()),
    );
    if (wait) await awaitInstall(invocation, app, id);
  });
}
