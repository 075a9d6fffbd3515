import { createSignInLink } from '../../access/sign-in-links.ts';
import type { Invocation } from '../invocation.ts';
import { waitForAbort } from '../stop-signal.ts';
import { registerShops } from '../../demo/register-shops.ts';
import { Feed } from '../../demo/feed.ts';
import { createDemoEnvironment, getWebhookCrm, type DemoEnvironment } from '../../demo/environment.ts';
import { runDemoScenario } from '../../demo/scenario.ts';

async function printDemoUrls(environment: DemoEnvironment, { out }: Invocation): Promise<void> {
  const { app, url, fleet, slack, vendorCrms } = environment;
  const { domain, app: clientApp } = fleet.newClient;
  const accessInfo = {
    url,
    signInUrl: await createSignInLink(app, url),
    slackUrl: slack.pageUrl,
    crms: [...vendorCrms].map(([{ name }, { vendor, pageUrl }]) => ({ vendor, shop: name, pageUrl })),
    installUrl: `${url}/auth?shop=${fleet.pendingShop.domain}`,
    newClient: {
      domain,
      clientId: clientApp.key,
      clientSecret: clientApp.secret,
      crmUrl: getWebhookCrm(environment, fleet.newClient).url,
    },
    adminToken: app.adminToken,
  };
  out.printResult(accessInfo, [
    `Tidemark is running at ${url} against ${fleet.shops.length} simulated shops.`,
    'The shops, their buyers, their CRMs and Slack are simulated. Ctrl-C ends the demo and deletes its data.',
    '',
    `  Dashboard      ${accessInfo.signInUrl}`,
    `  Slack          ${accessInfo.slackUrl}`,
    ...accessInfo.crms.map(({ vendor, shop, pageUrl }) => `  ${vendor.padEnd(14)} ${pageUrl} for ${shop}`),
    `  Install a shop ${accessInfo.installUrl}`,
    `  Add a client   ${domain}, client ID ${clientApp.key}, secret ${clientApp.secret}`,
    `                 with its CRM at ${accessInfo.newClient.crmUrl}`,
    `  API            curl -H 'Authorization: Bearer ${accessInfo.adminToken}' ${url}/api/v1/shops`,
    '',
    'The dashboard link works once; the token in the curl line signs in too.',
    'Every other client has a CRM that takes webhooks and checks their signatures. This is what arrives there:',
    '',
  ]);
}

export async function runDemoCommand(invocation: Invocation): Promise<void> {
  const { out } = invocation;
  const stop = AbortSignal.any([invocation.stop, out.closed]);
  await using resources = new AsyncDisposableStack();
  using feed = new Feed(out);
  out.printNotice('Starting the demo on a temporary database.');
  const environment = await createDemoEnvironment(resources, {
    onEvent: (event) => feed.addEvent(event),
    onMessage: (message) => feed.printAlert(message),
  });
  await registerShops(environment);
  if (stop.aborted) return;
  await printDemoUrls(environment, invocation);
  await environment.app.startWorkers();
  await runDemoScenario(environment, feed, resources, stop).catch((error: unknown) => {
    if (!stop.aborted) throw error;
  });
  await waitForAbort(stop);
  const sumCounts = (counterName: 'events' | 'badSignatures'): number =>
    [...environment.crms.values()].reduce((sum, { counts }) => sum + counts[counterName], 0);
  out.printNotice(
    `The CRMs that take webhooks received ${sumCounts('events')} events and saw ${sumCounts('badSignatures')} bad signatures. Deleting the demo's data.`,
  );
}
