import pLimit from 'p-limit';
import type { App } from '../../app.ts';
import { requireDestination } from '../../destinations/find.ts';
import { sendTest } from '../../destinations/test-send.ts';
import { checkUrlTemplate } from '../../destinations/transforms/url-template.ts';
import type { DestinationView } from '../../destinations/view.ts';
import { InputError } from '../../platform/errors.ts';
import { getNetworkErrorFix } from '../../platform/network/network-error.ts';
import { addToAuditLog } from '../with-app.ts';
import { listAllDestinations } from '../listings/destinations.ts';
import { formatCount } from '../terminal/format.ts';
import { type Finding, createOkFinding, createErrorFinding, createWarningFinding } from './finding.ts';

const DESTINATION_CONCURRENCY = 16;

async function getUrlError({ db, encryption, outbound }: App, id: string): Promise<string | undefined> {
  try {
    const url = encryption.decrypt((await requireDestination(db, id, {})).encryptedUrl);
    await outbound.checkUrl(checkUrlTemplate(url, 'url'), 'url');
    return undefined;
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}

async function checkDestination(
  app: App,
  destination: DestinationView,
  shouldSendTest: boolean,
): Promise<Finding> {
  const { id, url, status, lastError, lastErrorCode, hold } = destination;
  if (status === 'gone')
    return createErrorFinding(id, `${url} answered 410 Gone.`, `${url} returned 410 Gone.`);
  if (status === 'disabled')
    return createWarningFinding(id, `${url} is disabled, so its events wait.`, 'Enable it in the dashboard.');
  const urlError = await getUrlError(app, id);
  if (urlError) return createErrorFinding(id, urlError, 'Change its URL, or TIDEMARK_ALLOW_NETWORKS.');

  const testCommand = `\`tidemark destinations test ${id}\``;
  const defaultFix = `Fix the receiver. ${testCommand} shows the request and the response.`;
  if (shouldSendTest) {
    const { error, errorCode } = await sendTest(app, id, {});
    await addToAuditLog(app, { action: 'destination.tested', target: id });
    return error
      ? createErrorFinding(
          id,
          `${url} rejected a sample event: ${error}`,
          getNetworkErrorFix(errorCode) ?? defaultFix,
        )
      : createOkFinding(id, `${url} accepted a sample event.`);
  }
  if (status === 'new')
    return createWarningFinding(id, `Nothing has been sent to ${url} yet.`, `Try it with ${testCommand}.`);
  return status === 'healthy'
    ? createOkFinding(id, `${url} accepted its last request.`)
    : createErrorFinding(
        id,
        `${url} is ${status}: ${lastError ?? 'no response'}`,
        hold?.fix ?? getNetworkErrorFix(lastErrorCode) ?? defaultFix,
      );
}

const checkDeadDeliveries = ({ id, dead }: DestinationView): Finding[] =>
  dead > 0
    ? [
        createErrorFinding(
          id,
          `${formatCount(dead, 'dead delivery', 'dead deliveries')}.`,
          `Run \`tidemark replay ${id} --dead\`.`,
        ),
      ]
    : [];

/**
 * Checks every destination. Sends a sample event only if `shouldSendTest` is true, because a CRM may process it
 * like a real one.
 */
export async function checkDestinations(app: App, shouldSendTest: boolean): Promise<Finding[]> {
  const destinations = await listAllDestinations(app);
  if (destinations.length === 0)
    return [
      createWarningFinding(
        'destinations',
        'There is none yet.',
        'Run `tidemark destinations add URL --shops SHOP`.',
      ),
    ];
  const findings = await pLimit(DESTINATION_CONCURRENCY).map(destinations, async (destination) => [
    await checkDestination(app, destination, shouldSendTest),
    ...checkDeadDeliveries(destination),
  ]);
  return findings.flat();
}
